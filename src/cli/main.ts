#!/usr/bin/env node
// Nothing is imported until the version is known: an old Node would fail on it with an error that helps nobody.

const [major = 0] = process.versions.node.split(".").map(Number);

if (major < 20) {
  console.error(
    `edgecog needs Node 20 or later, and this is ${process.versions.node}. Install it from https://nodejs.org.`,
  );
  process.exitCode = 78;
} else {
  // Node 22 warns that its SQLite is experimental, which is nothing for a user to act on and is no line of a JSON log.
  const [print] = process.listeners("warning");
  process
    .removeAllListeners("warning")
    .on("warning", (warning) => warning.message.startsWith("SQLite") || print?.(warning));
  void import("./program.ts").then(({ run }) => run(process.argv));
}

export {};
