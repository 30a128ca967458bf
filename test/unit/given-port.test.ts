import { Server } from "node:http";
import { expect, it, onTestFinished, vi } from "vitest";
import { startConsole } from "../../console/server.ts";
import { startLocalStack } from "../../infra/local/local-stack.ts";
import { scratchFolder } from "../support/scratch.ts";

it.each([
  ["dev", () => startLocalStack({ dataDir: scratchFolder(), port: 80 })],
  ["console", () => startConsole({ port: 80 })],
])("%s says why the system refuses a port", async (_, start) => {
  const listen = vi.spyOn(Server.prototype, "listen").mockImplementation(function () {
    const refusal = Object.assign(new Error("listen EACCES"), { code: "EACCES" });
    process.nextTick(() => this.emit("error", refusal));
    return this;
  });
  onTestFinished(() => listen.mockRestore());
  await expect(start()).rejects.toThrow("Port 80 cannot be used (EACCES); choose another");
});
