#!/usr/bin/env node
// Node's version is checked before any import, because an old Node would fail on the import with an obscure error.

const [major = 0] = process.versions.node.split(".").map(Number);

if (major < 20) {
  console.error(
    `edgecog needs Node 20 or later, and this is ${process.versions.node}. Install it from https://nodejs.org.`,
  );
  process.exitCode = 78;
} else {
  // Hides Node 22's warning that SQLite is experimental. A user cannot act on it, and it would break up a JSON log.
  const [print] = process.listeners("warning");
  process
    .removeAllListeners("warning")
    .on("warning", (warning) => warning.message.startsWith("SQLite") || print?.(warning));
  void import("./program.ts").then(({ run }) => run(process.argv));
}

export {};
