-- The Redis ledger. Redis runs a script without interleaving, so each operation is atomic.
--
-- Layout 1, under the prefix KEYS[1], with DAY as an ISO date:
--   PREFIX              hash: version, budget (if one is stored), dropped (the latest day deleted)
--   PREFIX:days         sorted set: the days kept, all with score 0, so in date order
--   PREFIX:DAY          hash: first_key and the day's totals
--   PREFIX:DAY:holds    hash: key -> "bid expected_cost" of each open offer
--   PREFIX:DAY:expiry   sorted set: key, scored by the time its offer expires
--   PREFIX:DAY:clicks   hash: key -> "price" or "price revenue"
--   PREFIX:DAY:log      list: "key time bid keyword"
--
-- ARGV is the operation, the day and the operation's own arguments. The reply is a word, then a value.
-- Operations on one offer add the stored budget, spent, reserved and expected, from which the client quotes next.

local VERSION = '1'
local EXPIRIES_A_CALL = 1000 -- the server answers nobody else while a script runs
local FIELDS = {'budget', 'spent', 'reserved', 'expected', 'overrun', 'offers', 'open_offers', 'clicks', 'overruns'}

local prefix, operation, day = KEYS[1], ARGV[1], ARGV[2]
local days, totals = prefix .. ':days', prefix .. ':' .. day
local holds, expiry, clicks, log = totals .. ':holds', totals .. ':expiry', totals .. ':clicks', totals .. ':log'

local version, stored_budget, dropped = unpack(redis.call('HMGET', prefix, 'version', 'budget', 'dropped'))
if version and version ~= VERSION then
  return {'version', version}
end

local row = redis.call('HMGET', totals, 'first_key', unpack(FIELDS))
local first_key = tonumber(row[1])
local account, changed = {}, false
for i, field in ipairs(FIELDS) do
  account[field] = tonumber(row[i + 1]) or 0
end

local function whole(number) -- Lua's own conversion keeps only 14 digits
  return string.format('%.0f', number)
end

local function save()
  if changed then
    local items = {}
    for i, field in ipairs(FIELDS) do
      items[2 * i - 1], items[2 * i] = field, whole(account[field])
    end
    redis.call('HSET', totals, unpack(items))
  end
end

local function reply(word, value)
  save()
  return {word, value or 0, tonumber(stored_budget) or -1, account.spent, account.reserved, account.expected}
end

-- Give back a reservation and return its amount, or nil if the offer is not open.
local function close(key)
  redis.call('ZREM', expiry, key)
  local hold = redis.call('HGET', holds, key)
  if not hold then
    return nil
  end
  redis.call('HDEL', holds, key)
  local bid, cost = string.match(hold, '(%d+) (%d+)')
  account.reserved = account.reserved - bid
  account.expected = account.expected - cost
  account.open_offers = account.open_offers - 1
  changed = true
  return tonumber(bid)
end

-- Return whether more may be due.
local function expire(now)
  local due = redis.call('ZRANGEBYSCORE', expiry, '-inf', now, 'LIMIT', 0, EXPIRIES_A_CALL)
  for _, key in ipairs(due) do
    close(key)
  end
  return #due == EXPIRIES_A_CALL
end

local function was_issued(key)
  return first_key and first_key <= tonumber(key) and tonumber(key) < first_key + account.offers
end

local function open_day(random_key, keep_days)
  redis.call('HSET', prefix, 'version', VERSION)
  local earlier = redis.call('ZRANGEBYLEX', days, '-', '(' .. day)
  for i = 1, #earlier - keep_days + 1 do
    local old = prefix .. ':' .. earlier[i]
    redis.call('UNLINK', old, old .. ':holds', old .. ':expiry', old .. ':clicks', old .. ':log')
    redis.call('ZREM', days, earlier[i])
    redis.call('HSET', prefix, 'dropped', earlier[i])
  end
  redis.call('ZADD', days, 0, day)
  redis.call('HSET', totals, 'first_key', random_key)
  first_key = tonumber(random_key)
end

local operations = {}

-- The bid was chosen for a remaining budget between `low` and `high`.
function operations.reserve(now, expires, budget, bid, cost, low, high, random_key, keep_days, keyword)
  if not first_key then
    if dropped and day <= dropped then
      return {'dropped'}
    end
    open_day(random_key, keep_days)
  end
  expire(now)
  budget = tonumber(stored_budget or budget)
  local remaining = budget - account.spent - account.expected
  local fits = tonumber(bid) > 0 and tonumber(bid) <= budget - account.spent - account.reserved
  if not fits or remaining < tonumber(low) or remaining > tonumber(high) then
    return reply('refused')
  end
  local key = whole(first_key + account.offers)
  redis.call('HSET', holds, key, bid .. ' ' .. cost)
  redis.call('ZADD', expiry, expires, key)
  if keyword then
    redis.call('RPUSH', log, key .. ' ' .. now .. ' ' .. bid .. ' ' .. keyword)
  end
  account.budget = budget
  account.reserved = account.reserved + bid
  account.expected = account.expected + cost
  account.offers = account.offers + 1
  account.open_offers = account.open_offers + 1
  changed = true
  return reply('reserved', tonumber(key))
end

function operations.settle(key, now, price, revenue)
  if not was_issued(key) then
    return {'unknown'}
  end
  expire(now)
  local known = redis.call('HGET', clicks, key)
  if known then
    if revenue and not string.find(known, ' ') then
      redis.call('HSET', clicks, key, known .. ' ' .. revenue)
    end
    return reply('duplicate')
  end
  redis.call('HSET', clicks, key, revenue and price .. ' ' .. revenue or price)
  local expires = tonumber(redis.call('ZSCORE', expiry, key))
  local held = close(key)
  account.spent = account.spent + price
  account.clicks = account.clicks + 1
  changed = true
  local in_time = held and tonumber(now) < expires
  if in_time and tonumber(price) <= held then
    return reply('settled')
  end
  account.overrun = account.overrun + price - (in_time and held or 0)
  account.overruns = account.overruns + 1
  return reply('overrun')
end

function operations.release(key)
  if not was_issued(key) then
    return {'unknown'}
  end
  close(key)
  return reply('released')
end

function operations.totals(now)
  local more = expire(now)
  save()
  local values = {}
  for i, field in ipairs(FIELDS) do
    values[i] = account[field]
  end
  return {more and 'again' or 'done', values}
end

-- Rows `first` to `last` of the log, each as {entry, 1 if the offer is open, its click}.
function operations.auctions(first, last)
  local rows = {}
  for i, entry in ipairs(redis.call('LRANGE', log, first, last)) do
    local key = string.match(entry, '%d+')
    rows[i] = {entry, redis.call('HEXISTS', holds, key), redis.call('HGET', clicks, key) or ''}
  end
  return {'done', rows}
end

function operations.days()
  return {'done', redis.call('ZRANGE', days, 0, -1)}
end

function operations.get_budget()
  return {'done', tonumber(stored_budget) or -1}
end

function operations.set_budget(budget)
  if budget then
    redis.call('HSET', prefix, 'version', VERSION, 'budget', budget)
  else
    redis.call('HDEL', prefix, 'budget')
  end
  return {'done', 0}
end

return operations[operation](unpack(ARGV, 3))
