// The pieces of a command that is shown as a next step. Pasted, it must get the very same values.
import type { Target } from "./target.ts";

/** A word that a shell passes on as it is. */
function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** `--name value` for each value that is given. `=` joins one that would pass for a flag. */
export function flags(values: Record<string, string | undefined>): string[] {
  return Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}${value.startsWith("-") ? "=" : " "}${shellWord(value)}`,
  );
}

/** A whole command with an id for its argument. One that would pass for a flag goes after `--`. */
export function commandWithId(
  { command }: Pick<Target, "command">,
  verb: string,
  id: string,
  ...rest: string[]
): string {
  if (id.startsWith("-")) return `${command([verb, ...rest].join(" "))} -- ${shellWord(id)}`;
  return command([verb, shellWord(id), ...rest].join(" "));
}
