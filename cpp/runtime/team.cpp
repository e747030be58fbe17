#include "runtime/team.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

#if defined(_OPENMP)
#include <omp.h>
#endif
#if !defined(_WIN32)
#include <unistd.h>
#endif
#if defined(__linux__)
#include <sched.h>
#endif

namespace bidopt {
namespace {

constexpr auto poll_interval = std::chrono::milliseconds(50);
constexpr double shortest_shared_loop = 150e3; // nanoseconds; waking a sleeping thread costs tens of microseconds
constexpr double shortest_when_awake = 15e3;   // in a long job, where the threads spin between loops
constexpr auto long_job = std::chrono::milliseconds(10);

std::atomic<int> quota{1 << 20};

// A forked child is known by its process id, since some servers fork in ways that skip the usual hooks.
#if defined(_WIN32)
[[maybe_unused]] bool forked() { return false; }
#else
const pid_t loaded_by = getpid();
[[maybe_unused]] bool forked() { return getpid() != loaded_by; }
#endif

} // namespace

void set_cpu_quota(int cpus) { quota.store(std::max(cpus, 1)); }

#if defined(_OPENMP)

bool has_openmp() { return true; }

int usable_threads(int requested) {
    if (requested == 1 || forked()) {
        return 1;
    }
    // The runtime reads the affinity mask afresh, and still counts every CPU when it has bound this thread to one.
    int cpus = omp_get_num_procs();
#if defined(__linux__)
    cpu_set_t mask;
    if (omp_get_proc_bind() == omp_proc_bind_false && sched_getaffinity(0, sizeof mask, &mask) == 0) {
        cpus = CPU_COUNT(&mask);
    }
#endif
    return std::max(1, std::min({requested > 0 ? requested : omp_get_max_threads(), cpus, quota.load()}));
}

void Team::run_together(std::size_t count, const std::function<void(std::size_t, int)> &task) {
    std::atomic<std::size_t> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    const Clock::time_point start = Clock::now();
    Clock::time_point idle = start;
#pragma omp parallel num_threads(size_)
    {
        const int worker = omp_get_thread_num();
        try {
            for (std::size_t item = next++; item < count && !failed.load(); item = next++) {
                task(item, worker);
                if (worker == 0) {
                    poll();
                }
            }
        } catch (...) {
            if (!failed.exchange(true)) {
                failure = std::current_exception();
            }
        }
        if (worker == 0) {
            idle = Clock::now();
        }
    }
    worked_ += idle - start;
    waited_ += Clock::now() - idle;
    if (failure) {
        std::rethrow_exception(failure);
    }
}

#else

bool has_openmp() { return false; }

int usable_threads(int /*requested*/) { return 1; }

void Team::run_together(std::size_t /*count*/, const std::function<void(std::size_t, int)> & /*task*/) {}

#endif

Team::Team(int threads, Watcher watcher)
    : size_(usable_threads(threads)), watcher_(std::move(watcher)), due_(Clock::now() + poll_interval) {}

void Team::run(std::size_t count, double nanoseconds, const std::function<void(std::size_t, int)> &task) {
    // On a busy machine each barrier can cost a time slice. While waiting outweighs working, short loops run alone, and
    // the time that they take counts as work, so that the threads are tried again now and then.
    const bool crowded = nanoseconds < 5e6 && waited_ > worked_ / 4 + std::chrono::milliseconds(10);
    if (crowded) {
        worked_ += std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double, std::nano>(nanoseconds));
    }
    const double shortest = awake_ || worked_ > long_job ? shortest_when_awake : shortest_shared_loop;
    if (size_ > 1 && count > 1 && nanoseconds >= shortest && !crowded && !forked()) {
        run_together(count, task);
        return;
    }
    const bool slow = nanoseconds >= shortest_shared_loop;
    for (std::size_t item = 0; item < count; ++item) {
        task(item, 0);
        if (slow) {
            poll();
        }
    }
    poll();
}

void Team::report(double fraction) {
    fraction_ = std::max(fraction_, fraction);
    poll();
}

void Team::poll() {
    if (watcher_ && Clock::now() >= due_) {
        watcher_(fraction_);
        due_ = Clock::now() + poll_interval;
    }
}

} // namespace bidopt
