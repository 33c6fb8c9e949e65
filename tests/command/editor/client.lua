-- Edits main.ml, which is beside shapes.ml and shapes.mli, as a user would.

local function same(found, expected)
  assert(vim.deep_equal(found, expected), vim.inspect({ found = found, expected = expected }))
end

local function messages(buffer)
  return vim.tbl_map(function(problem) return problem.message end, vim.diagnostic.get(buffer))
end

local function await(buffer, pattern)
  local function matches()
    return table.concat(messages(buffer), "\n"):find(pattern) ~= nil
  end
  assert(vim.wait(60000, matches), vim.inspect({ pattern, messages(buffer) }))
end

-- With the cursor at the start of this text.
local function ask(method, text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search("\\V" .. text, "c") > 0, text)
  local parameters = vim.lsp.util.make_position_params(0, "utf-16")
  parameters.range = { start = parameters.position, ["end"] = parameters.position }
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, 60000))
  return answer.result
end

local function field(name, items)
  return vim.tbl_map(function(item) return item[name] end, items)
end

local function edit()
  local client = vim.lsp.start_client({ cmd = { vim.env.PCF, "lsp" } })
  local main = vim.api.nvim_get_current_buf()
  local function write(lines)
    vim.api.nvim_buf_set_lines(main, 0, -1, true, lines)
  end
  vim.lsp.buf_attach_client(main, client)
  assert(vim.wait(60000, function() return vim.lsp.get_client_by_id(client).initialized end))

  write({ 'let total n = ("😀é", Shapes.area n + 1.)' })
  await(main, "floats end in a dot")
  local problem = vim.diagnostic.get(main)[1]
  same(vim.api.nvim_get_current_line():sub(problem.col + 1, problem.end_col), "+")
  same(ask("hover", "area").contents.value:match("float.*"), "float -> float")
  vim.lsp.util.apply_workspace_edit(ask("codeAction", "total")[1].edit, "utf-16")
  same(vim.api.nvim_get_current_line(), 'let total n = ("😀é", Shapes.area n +. 1.)')
  await(main, "^$")

  write({
    "type point = { x : int; y : int }",
    "let broken = (1 +",
    "module Inner = struct let deep = 1 end",
    "let later point = (Shapes.ar , point. , List.fold_l , Inner.deep, Shapes.area)",
  })
  await(main, "expected")
  same(field("name", ask("documentSymbol", "type")), { "point", "broken", "Inner", "later" })
  same(field("label", ask("completion", " , point").items), { "area" })
  same(field("label", ask("completion", " , List").items), { "contents", "x", "y" })
  same(field("label", ask("completion", " , Inner").items), { "fold_left", "fold_left2", "fold_left_map" })
  same(ask("definition", "deep,").range.start, { line = 2, character = 26 })

  -- An unsaved change to another file counts.
  write({ "let four = Shapes.area 2." })
  await(main, "^$")
  vim.o.hidden = true
  vim.lsp.util.jump_to_location(ask("definition", "area"), "utf-16")
  same({ vim.fn.expand("%:t"), vim.fn.expand("<cword>") }, { "shapes.ml", "area" })
  vim.lsp.buf_attach_client(0, client)
  vim.api.nvim_buf_set_lines(0, 0, 1, true, { "let area side = side * side" })
  await(main, "in .*shapes")
  vim.lsp.stop_client(client)
end

local worked, problem = xpcall(edit, debug.traceback)
io.stdout:write(worked and "done" or problem)
vim.cmd(worked and "qall!" or "cquit")
