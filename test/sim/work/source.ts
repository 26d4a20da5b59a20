// Prints a program as the main module of a Worker, which uses only edgecog's public API.
import { STEPS } from "./steps.ts";

export const OUTSIDE_URL = "https://outside.example";
/** How many runs each loop has. */
export const ITERATIONS = 3;

/** How each listener finds its event's tag, and which events it hears. */
const EVENTS = {
  MESSAGE_CREATE: { tag: 'data.content.split(" ")[0]', options: 'where: { words: ["heard"] }' },
  MESSAGE_UPDATE: { tag: 'data.content.split(" ")[0]', options: 'where: { words: ["changed"] }' },
  MESSAGE_REACTION_ADD: { tag: "witness.tagOfStar(data)", options: 'where: { emoji: ["⭐"] }' },
  GUILD_MEMBER_ADD: { tag: "data.user.username", options: "" },
  GUILD_MEMBER_UPDATE: { tag: "data.nick", options: "filter: (data) => Boolean(data.nick)" },
};

/** `indexes` are the variables of the loops around the body, which make each turn's keys its own. */
function printBody(body, place, indexes, depth) {
  const indent = "  ".repeat(depth);
  const block = (inner, index) => printBody(inner, place, index ? [...indexes, index] : indexes, depth + 1);
  const lines = body.map((step) => {
    const key = `\`${[step.id, ...indexes.map((index) => `\${${index}}`)].join(".")}\``;
    return `${indent}  ${STEPS[step.is].print(step, { key, place, block })}\n`;
  });
  return `{\n${lines.join("")}${indent}}`;
}

function printHandler({ kind, name, place, body, ...more }) {
  const watch = (tag, first = "") =>
    `witness.watch(${tag}, async (run) => ${printBody(body, place, [], 0).replace("{", `{${first}`)})`;
  const named = (tag) => `\`\${${tag}}-${name}\``;
  if (kind === "command") {
    const limit = more.isAlone ? 'maxConcurrency: { limit: 1, bucket: "guild", wait: true }, ' : "";
    return `command({ name: "${name}", slash: true, args: { tag: arg.string() }, ${limit}run: (ctx, { tag }) => ${watch(named("tag"))} })`;
  }
  if (kind === "click") return `component("press:{tag}", (ctx, { tag }) => ${watch(named("tag"))})`;
  if (kind === "job")
    return `job("${name}", (ctx, { tag }) => ${watch("tag")}${name === "called" ? ".then(() => Math.random())" : ""})`;
  if (kind === "event") return `listen(${name}, (ctx, { tag }) => ${watch("tag")}, { name: "${name}" })`;
  if (kind === "loop") {
    const tag = named(`witness.tagOfIteration(ctx.guild?.id, iteration)`);
    const settings = `every: ${more.every}, count: ${ITERATIONS}, per: "${more.per ?? "bot"}"`;
    return `loop({ name: "${name}", ${settings}, run: (ctx, { iteration }) => ${watch(tag)} })`;
  }
  const { tag, options } = EVENTS[more.event];
  const cooldown = more.bucket ? `cooldown: { rate: 10000, per: "1h", bucket: "${more.bucket}" }, ` : "";
  const turn = "\n  run.turn(await counts.turns.update(ctx, (n) => n + 1, run.counts(`0`, 'turns', ctx.guild.id)));";
  return `listen("${more.event}", (ctx, data) => ${watch(named(tag), turn)}, { name: "${name}", ${cooldown}${options} })`;
}

export function printSource({ handlers }, stage, isHosted) {
  const byGuild = (pick) => JSON.stringify(Object.fromEntries(stage.guilds.map((one) => [one.guild.id, pick(one).id])));
  const variableOf = ({ kind, name }) => (kind === "event" ? `${name}Listener` : name.replace("private", "inPrivate"));
  const list = (...kinds) => handlers.filter(({ kind }) => kinds.includes(kind)).map(variableOf);
  return `import { arg, button, command, component, createBot, event, extension, field, hostedBridge, job, listen, loop, rows, store } from "edgecog";

const LOBBIES = ${byGuild(({ lobby }) => lobby)};
const FIRST_LOBBY = "${stage.guilds[0].lobby.id}";
const ROLES = ${byGuild(({ role }) => role)};
const count = (name, per) => store(name, { per, initial: 0 });
const marks = count("marks", "bot");
const counts = { bot: count("bot", "bot"), user: count("user", "user"), shared: count("shared", "bot") };
for (const name of ["guild", "locked", "alone", "turns"]) counts[name] = count(name, "guild");
const outside = async (key) => (await fetch(\`${OUTSIDE_URL}/\${key}\`)).text();
const formOf = (title) => ({ title, fields: { answer: field.text({ label: "Answer" }) } });
const told = event("told");

${handlers.map((handler) => `const ${variableOf(handler)} = ${printHandler(handler)};`).join("\n\n")}

const begin = command({ name: "begin", args: { tag: arg.string() }, run: (ctx, { tag }) =>
  witness.watch(\`\${tag}-begin\`, () => here.start(ctx)) });

const generated = extension({
  name: "generated",
  commands: [${list("command")}, begin],
  components: [${list("click")}],
  listeners: [${list("listener", "event")}],
  tasks: [${list("job", "loop")}],
  migrations: ["CREATE TABLE effects (key TEXT)"],
});
const bot = createBot({ prefix: "!", extensions: [generated] });
export const Scope = bot.Scope;
${isHosted ? "export const Bridge = hostedBridge(bot);\n" : ""}export default bot.worker;
`;
}
