-- Errors, coroutines, metatables, strings, files and the collector.
local function fib(n) return n < 2 and n or fib(n - 1) + fib(n - 2) end
assert(fib(10) == 55)

assert(not pcall(error, {code = 1}))
assert(not pcall(function() return nil + 1 end))
print(xpcall(function() local t = {} return t.a.b end, debug.traceback))
assert(not load("x = = 1"))
assert(load(string.dump(function(a) return a * 2 end))(21) == 42)

local squares = coroutine.wrap(function()
  for i = 1, 5 do pcall(coroutine.yield, i * i) end
  error("finished")
end)
for i = 1, 5 do assert(squares() == i * i) end
assert(not pcall(squares))
local waiting = coroutine.create(function(...)
  local guard <close> = setmetatable({}, {__close = function() print("closed") end})
  coroutine.yield(select("#", ...))
end)
print(coroutine.resume(waiting, 1, 2, 3))
coroutine.close(waiting)

local Point = {}
Point.__index = Point
Point.__add = function(a, b) return setmetatable({x = a.x + b.x}, Point) end
Point.__gc = function() end
local sum = setmetatable({x = 0}, Point)
for i = 1, 50 do sum = sum + setmetatable({x = i}, Point) end

local words = {}
for word in ("the quick brown fox jumps over the lazy dog"):gmatch("%a+") do
  words[#words + 1] = word:upper():gsub("O", function(o) return o:lower() end)
end
table.sort(words, function(a, b) return a > b end)
print(table.concat(words, " "), ("%5.2f %q %d"):format(math.pi, "a\n", sum.x))
print(string.unpack("i4z", string.pack("i4z", 7, "seven")), utf8.char(228), tonumber("0x1p4"))

local file = io.tmpfile()
file:write("12 line\n", 3.5, "\n")
file:seek("set")
print(file:read("n", "l", "a"))
file:close()
print(os.date("!%Y", 0), os.time({year = 2000, month = 1, day = 1}))

local weak = setmetatable({}, {__mode = "k"})
for i = 1, 100 do weak[{}] = i end
collectgarbage()
collectgarbage("generational")
for i = 1, 200 do weak[i] = tostring(i) end
