import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";

const run = (program, ...args) =>
  execFileSync(program, args, { encoding: "utf8", env: { PATH: process.env.PATH, LANG: "C.UTF-8" } });
const tmux = (...args) => run("tmux", "-u", "-L", `edgecog-${process.pid}`, ...args);
const processes = () =>
  run("ps", "-eo", "pid=,ppid=,stat=")
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/));

test("at a terminal the console greets, colours, remembers, and leaves no process behind after Ctrl-C", async () => {
  tmux("new-session", "-d", "-x", "120", "-y", "30", `"${process.execPath}" src/cli/main.ts dev; sleep 60`);
  onTestFinished(() => tmux("kill-server"));
  const screen = (...flags) => tmux("capture-pane", "-p", ...flags);
  await expect.poll(() => screen()).toMatch(/Try {2}!ping.*owner #general ›/s);

  tmux("send-keys", "!echo hi @ada", "Enter");
  await expect.poll(() => screen()).toContain("bot › hi @ada");
  expect(screen("-e")).toContain("\x1b[36m@ada");
  tmux("send-keys", "Up", "Enter");
  await expect.poll(() => screen().match(/bot › hi/g)).toHaveLength(2);

  const below = (parent) => processes().flatMap(([pid, ppid]) => (ppid === parent ? [pid, ...below(pid)] : []));
  const started = below(tmux("display-message", "-p", "#{pane_pid}").trim());
  expect(started.length).toBeGreaterThanOrEqual(3);
  tmux("send-keys", "C-c");
  await expect
    .poll(() => processes().filter(([pid, , state]) => started.includes(pid) && !state.startsWith("Z")))
    .toEqual([]);
});
