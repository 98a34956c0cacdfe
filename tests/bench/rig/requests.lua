-- For wrk: sends the requests of a file ("path token" on each line) in turn, and prints the result as JSON.
-- Arguments: FILE [close]
local requests, sent = {}, 0

function init(args)
  for line in io.lines(args[1]) do
    local path, token = line:match("(%S+) (%S+)")
    requests[#requests + 1] = wrk.format("GET", path, {
      ["Authorization"] = "Bearer " .. token,
      ["Connection"] = args[2],
      ["Accept"] = "application/json, */*",
      ["User-Agent"] = "kubectl/v1.32.0 (linux/amd64) kubernetes/70d3cc9",
    })
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"requests":%d,"seconds":%f,"failures":%d,"p50":%d,"p99":%d}',
    summary.requests,
    summary.duration / 1e6,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50),
    latency:percentile(99)
  ))
end
