-- For wrk. Its arguments are the number of keys, a method, a target and a body.
-- Each request has a random key in place of the first KEY in the target, or else in the body.

local keys, make

function init(arguments)
  local method, target, body = arguments[2], arguments[3], arguments[4]
  keys = tonumber(arguments[1])
  if body then
    local before, after = body:match("^(.-)KEY(.*)$")
    make = function(key) return wrk.format(method, target, nil, before .. key .. after) end
  else
    local whole = wrk.format(method, target)
    local before, after = whole:match("^(.-)KEY(.*)$")
    make = function(key) return before and before .. key .. after or whole end
  end
end

function request()
  return make(math.random(keys))
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"requests": %d, "microseconds": %d, "errors": %d, "p50": %d, "p99": %d}',
    summary.requests,
    summary.duration,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50),
    latency:percentile(99)
  ))
end
