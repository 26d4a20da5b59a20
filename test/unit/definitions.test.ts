import {
  arg,
  command,
  component,
  createBot,
  DefinitionError,
  extension,
  field,
  hasPermissions,
  hasRole,
  help,
  listen,
  loop,
  modal,
  store,
  userCommand,
} from "edgecog";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };

const run = () => {};
const bot = (...parts) =>
  createBot({ prefix: "!", extensions: parts.map((part, n) => extension({ name: `e${n}`, ...part })) });
const named = (name, more) => command({ name, run, ...more });

const published = (more) =>
  bot({ manifest: { version: "2.0.0-rc.1", author: "a", edgecog: manifest.version, ...more } });

test("a manifest's range is held against the version in package.json", () => {
  expect(published({})).toHaveProperty("worker");
});

const slashed = (name, more) => bot({ commands: [named(name, { slash: true, ...more })] });
const many = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`a${n}`, make()]));

test.each([
  [
    /"ping": ping in e0, and PING in e1\. Rename/i,
    () => bot({ commands: [named("ping")] }, { commands: [named("PING")] }),
  ],
  [
    /answer to "b": ban in e0, and balance/,
    () => bot({ commands: [named("ban", { aliases: ["b"] }), named("balance", { aliases: ["b"] })] }),
  ],
  [
    /"ban" has an argument after reason, which takes the rest\. Move reason to the end/,
    () => named("ban", { args: { reason: arg.string().rest(), days: arg.integer() } }),
  ],
  [/argument days that arg did not make/, () => named("ban", { args: { days: arg.integer } })],
  [/named 1, which JavaScript would move/, () => named("ban", { args: { a: arg.string(), 1: arg.string() } })],
  [/both \.optional\(\) and \.default\(\)/, () => arg.integer().optional().default(1)],
  [/\.greedy\(\) after \.optional\(\)/, () => arg.integer().optional().greedy()],
  [/both \.rest\(\) and \.variadic\(\)/, () => arg.string().rest().variadic()],
  [/variadic argument can be empty/, () => arg.string().variadic().optional()],
  [/\.map\(\) after \.default\(\)/, () => arg.string().default("").map(String)],
  [/attachment is not in the text/, () => arg.attachment().rest()],
  [/after a, which takes the rest/, () => named("x", { args: { a: arg.integer().variadic(), b: arg.string() } })],
  [/after a, which takes the rest/, () => named("x", { args: { a: arg.string().greedy(), b: arg.integer() } })],
  [/after a, which takes the rest/, () => named("x", { args: { a: arg.flags({}), b: arg.integer() } })],
  [/on the union itself/, () => arg.union(arg.integer().optional(), arg.string())],
  [/Put the text last/, () => arg.union(arg.string(), arg.integer())],
  [/literal has no values/, () => arg.literal()],
  [/flag "dry_run" needs a name/, () => arg.flags({ dryRun: arg.boolean(), dry_run: arg.boolean() })],
  [/flag file cannot be typed/, () => arg.flags({ file: arg.attachment() })],
  [
    /runs before its subcommands.*optional/,
    () => named("x", { runBeforeSubcommands: true, args: { a: arg.string() } }),
  ],
  [
    /answer to "a": x a in e0, and x a/,
    () => bot({ commands: [named("x", { subcommands: [named("a"), named("a")] })] }),
  ],
  [/Item 1 in the commands of ".+" was not made by command/, () => bot({ commands: [{ name: "x", run }] })],
  [
    /Item 2 in the commands of ".+" is undefined. Check its import/,
    () => bot({ commands: [command({ name: "x", run }), undefined] }),
  ],
  [
    /Item 1 in the subcommands of "x" is undefined/,
    () => bot({ commands: [command({ name: "x", subcommands: [undefined as never] })] }),
  ],
  [/Item 1 in the tasks of ".+" is undefined. Check its import/, () => bot({ tasks: [undefined] })],
  [/Item 1 in the components of ".+" is undefined/, () => bot({ components: [undefined] })],
  [/Item 1 in the listeners of ".+" was not made by listen/, () => bot({ listeners: [run] })],
  [/bucket "server"\. Use global/, () => named("x", { cooldown: { per: "1s", bucket: "server" } })],
  [/allows 0/, () => named("x", { maxConcurrency: 0 })],
  [/no permission "BAN_MEMBERS"/, () => hasPermissions("BAN_MEMBERS")],
  [/a number cannot hold an id/, () => hasRole(123)],
  [/must be a list of checks/, () => named("x", { checks: [true] })],
  [/command "a\.b": the name "a\.b" must be/, () => slashed("a.b")],
  [/command "x": the description of x must be 1 to 100/, () => slashed("x", { description: "d".repeat(101) })],
  [/command "x": x has more than 25 options/, () => slashed("x", { args: many(26, () => arg.string()) })],
  [
    /command "x": two options of x have one name/,
    () => slashed("x", { args: { a: arg.string(), f: arg.flags({ a: arg.string() }) } }),
  ],
  [/command "x": a is neither text nor a number/, () => slashed("x", { args: { a: arg.member().autocomplete(run) } })],
  [
    /command "x": .* more than 8,000/,
    () => slashed("x", { args: many(3, () => arg.literal(Object.keys(many(25, run)).map((key) => key.repeat(30)))) }),
  ],
  [
    /command "x": b is nested too deep/,
    () => slashed("x", { subcommands: [named("a", { subcommands: [named("b", { subcommands: [named("c")] })] })] }),
  ],
  [/command "x": the context "private" needs/, () => slashed("x", { slash: { contexts: ["private"] } })],
  [
    /"x a" is a slash command, and its parent is not/,
    () => slashed("x", { slash: false, subcommands: [named("a", { slash: true })] }),
  ],
  [
    /allows 100 commands of a kind, and "a100"/,
    () => bot({ commands: Object.keys(many(101, run)).map((name) => named(name, { slash: true })) }),
  ],
  [/context menu's name has 1 to 32/, () => bot({ commands: [userCommand({ name: "x".repeat(33), run })] })],
  [/`formerly` of "a" must be a list/, () => extension({ name: "a", formerly: "b" })],
  [/"a:\{x\}\{y\}" is no pattern/, () => component("a:{x}{y}", run)],
  [
    /Two handlers match "a:\{y\}", in e0 and e1/,
    () => bot({ components: [component("a:{x}", run)] }, { components: [component("a:{y}", run)] }),
  ],
  [/refuse the modal "Empty"/, () => modal("m", { title: "Empty", fields: {} }, run)],
  [/style "fancy"/, () => help({ style: "fancy" })],
  [/min 5 and max 1/, () => arg.integer({ min: 5, max: 1 })],
  [/named "two words".*no spaces/, () => named("two words")],
  [/"idle" does nothing/, () => command({ name: "idle" })],
  [/no event "messageCreate".*GUILD_MEMBER_ADD/, () => listen("messageCreate", run)],
  [/is "10"\. Give milliseconds/, () => loop({ name: "l", every: "10", run })],
  [/every 10 ms/, () => loop({ name: "l", every: 10, run })],
  [
    /Two tasks are named "l"/,
    () => bot({ tasks: [loop({ name: "l", every: "1m", run })] }, { tasks: [loop({ name: "l", every: "1h", run })] }),
  ],
  [/Two extensions are named "same"/, () => bot({ name: "same" }, { name: "same" })],
  [/Entry 1 of `extensions`.*call it/, () => createBot({ extensions: [({ name }) => extension({ name })] })],
  [/"e0" requires "bank", which the bot does not have/, () => bot({ requires: ["bank"] })],
  [/require each other: e0 → e1 → e0/, () => bot({ requires: ["e1"] }, { requires: ["e0"] })],
  [/"e0" ships loaded, and requires one/, () => bot({ requires: ["e1"] }, { loaded: false })],
  [/version "1.0"\. Write it like/, () => published({ version: "1.0" })],
  [/has no author/, () => published({ author: " " })],
  [/link that is none/, () => published({ link: "javascript:1" })],
  [/needs edgecog \^9.0.0, and this is/, () => published({ edgecog: "^9.0.0" })],
  [/"newest", which is no range/, () => published({ edgecog: "newest" })],
  [
    /Two stores are named "twice"/,
    () => bot({ exposes: [1, 2].map(() => store("twice", { per: "user", initial: 0 })) }),
  ],
  [
    /Two tables or indexes are named "notes", in e0 and e1/,
    () =>
      bot(
        { migrations: ["CREATE TABLE notes (a)"] },
        { loaded: false, migrations: ['create table if not exists "Notes" (b)'] },
      ),
  ],
  [
    /Two handlers match .*, in e0 and e1/,
    () => bot({ components: [component("go:{id}", run)] }, { components: [component("go:home", run)] }),
  ],
  [/edgecog's own routes/, () => bot({ name: "gateway", routes: { fetch: run } })],
  [/prefix is ""/, () => createBot({ prefix: "", extensions: [] })],
  [/no intent "Members"/, () => createBot({ extensions: [], intents: ["Members"] })],
  [/per: "server"\. Use guild/, () => store("s", { per: "server", initial: 0 })],
  [/no initial value/, () => store("s", { per: "guild" })],
])("a mistake is reported with its fix: %s", (message, define) => {
  expect(define).toThrow(DefinitionError);
  expect(define).toThrow(message);
});

test.each([
  [
    () => field.choice({ label: "One", options: ["a"], radio: true }),
    'In the field "One", the number of options is 1. Discord allows 2 to 10.',
  ],
  [() => field.checkboxes({ label: "x", options: [..."abcdefghijk"] }), "is 11. Discord allows 1 to 10."],
  [() => field.files({ label: "x", max: 11 }), "the max is 11"],
  [() => field.text({ label: "x", max: 4001 }), "the max is 4001"],
  [() => field.text({ label: "x", min: 9, max: 8 }), "the min is 9"],
  [() => field.text({ label: "x", placeholder: "x".repeat(101) }), "the placeholder's length is 101"],
])("a modal's field that Discord would refuse is refused where it is defined: %#", (define, message) =>
  expect(define).toThrow(message),
);
