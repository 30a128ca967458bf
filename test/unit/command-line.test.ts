// What the `landfall` command does before it reaches a stack.
import { expect, it } from "vitest";
import { placeBareLocal } from "../../cli/command-line.ts";
import { createProgram } from "../../cli/program.ts";
import packageJson from "../../package.json" with { type: "json" };
import { expectOneSentence } from "../support/cli.ts";
import { runHere } from "../support/run-here.ts";
import { scratchFile } from "../support/scratch.ts";

it("gives help for each command, with the options that all share", () => {
  const { commands } = createProgram();
  expect(commands.length).toBeGreaterThanOrEqual(10);
  for (const command of commands)
    expect(command.helpInformation()).toMatch(/--stack.*--local.*--json/s);
});

it("prints its version", async () => {
  expect(await runHere(["--version"])).toMatchObject({
    code: 0,
    stdout: `${packageJson.version}\n`,
  });
});

it.each([
  ["query --local SQL --json", "query SQL --json --local"],
  ["--local get x", "get x --local"],
  ["get --local x", "get x --local"],
  ["get --local dir --customer x"],
  ["--local status status"],
  ["query --local dir SQL"],
  ["status --local dir"],
])("takes no word of `%s` for a folder if the command needs it", (given, meant = given) => {
  expect(placeBareLocal(given.split(" "), createProgram).join(" ")).toBe(meant);
});

it("gives one sentence for a wrong setting, in a file as Windows saves it", async () => {
  const config = scratchFile(Buffer.from('\uFEFF{\r\n  "stallAfterMinute": 5\r\n}', "utf16le"));
  expectOneSentence(await runHere(["dev", "--config", config]), /"stallAfterMinute"/);
});
