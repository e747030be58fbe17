// The threads of one job, and its line back to the caller for progress and interruption.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>

namespace bidopt {

bool has_openmp();

// Caps every team, for a CPU quota that the affinity mask does not show.
void set_cpu_quota(int cpus);

// Threads worth starting: `requested` (0 for OMP_NUM_THREADS or every CPU), within the affinity mask and the quota.
// Always 1 in a forked child, where the OpenMP runtime would wait for threads that no longer exist.
int usable_threads(int requested);

class Team {
  public:
    // Called on the calling thread about 20 times a second with the fraction done. It stops the job by throwing.
    using Watcher = std::function<void(double)>;

    explicit Team(int threads, Watcher watcher = {});

    // Workers are numbered below this, for per-worker scratch space.
    [[nodiscard]] int size() const { return size_; }

    // Calls task(item, worker) once for each item below `count`, in no set order. `nanoseconds` is a rough cost of the
    // whole loop: short loops stay on the calling thread. An exception from a task or the watcher is rethrown.
    void run(std::size_t count, double nanoseconds, const std::function<void(std::size_t, int)> &task);

    // Says that many loops will follow each other closely, which keeps the threads awake and lets shorter ones be
    // shared.
    void expect_many_loops() { awake_ = true; }

    // Records progress, which never goes back, and calls the watcher if it is due.
    void report(double fraction);

  private:
    using Clock = std::chrono::steady_clock;

    void poll();
    void run_together(std::size_t count, const std::function<void(std::size_t, int)> &task);

    int size_;
    Watcher watcher_;
    double fraction_ = 0;
    bool awake_ = false;
    Clock::time_point due_;
    Clock::duration waited_{}; // by the calling thread, for the others
    Clock::duration worked_{};
};

} // namespace bidopt
