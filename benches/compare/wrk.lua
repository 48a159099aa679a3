-- Sends the request heads in a file in turn, each followed by a body of a given size.
-- Arguments: the file, the body's size and, to check each answer by itself, the size that its body must have,
-- or `absent` for a 404.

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
      local is_right = status == 404
      if size then is_right = status >= 200 and status <= 299 and #text == size end
      if not is_right then wrong = wrong + 1 end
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
  local failed = errors.connect + errors.read + errors.write + errors.timeout + worker:get("wrong")
  local counts = { summary.requests, summary.duration, summary.bytes, failed, errors.status, worker:get("sent") }
  io.write(string.format("RESULT %d %d %d %d %d %d\n", unpack(counts)))
end
