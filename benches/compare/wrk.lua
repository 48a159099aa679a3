-- Sends the request heads in a file in turn, each followed by a body of a given size.
-- Arguments: the file, the body's size and, to check each answer by itself, the size that its body must have.

local heads, body, at = {}, "", 0
wrong = 0
sent = 0

function init(args)
  for head in io.open(args[1], "rb"):read("*a"):gmatch("(.-\r\n\r\n)") do
    heads[#heads + 1] = head
  end
  body = string.rep("x", tonumber(args[2]))
  if args[3] then
    local size = tonumber(args[3])
    function response(status, _, text)
      if status < 200 or status > 299 or #text ~= size then wrong = wrong + 1 end
    end
  end
end

function request()
  at = at % #heads + 1
  sent = sent + 1
  return heads[at] .. body
end

local worker
function setup(thread) worker = thread end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout + worker:get("wrong")
  io.write(string.format("RESULT %d %d %d %d %d\n", summary.requests, summary.duration, summary.bytes, failed, worker:get("sent")))
end
