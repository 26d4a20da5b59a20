import { setTimeout as sleep } from "node:timers/promises";
import { Arena } from "./arena.ts";

const GUILDS = 50;
const ROUND = 10_000;

function kindOf(turn, position) {
  if (position === 9 && turn % 5 === 0) return "command";
  return position === 8 && turn % 20 === 1 ? "forbidden" : "chatter";
}

/**
 * Gives one function for each event of so many messages, which returns what the bot owes for it. Of each 1,000, 300 are
 * by a member who earns XP, and the others by one in their cooldown: 20 commands, 5 with a forbidden word, and chatter.
 * With them come 30 edits, 20 deletes and 100 reactions, 20 of them stars.
 */
function trace(arena, messages) {
  const { world } = arena.stack.discord;
  const events = [];
  const tally = arena.player.tally;
  for (let n = 0; n < messages; n++) {
    // Ten messages in a row are in one guild, and the first three are by members whom the bot has not heard.
    const [turn, place] = [Math.floor(n / 10), n % 10];
    const room = arena.rooms[turn % GUILDS];
    const { channel } = room;
    if (place < 3) room.users[place] = world.guildOf(channel).addMember(world.addUser(`member${tally.members++}`)).user;
    const user = room.users[place % 3];
    const kind = kindOf(turn, place);
    const text = `so did anyone else see that ${kind === "forbidden" ? "turnip" : "match"} last night ${tally.messages++}`;
    let message;
    events.push(() => {
      message = world.messages.create(channel, user, { content: kind === "command" ? "!work" : text });
      return { command: [message.id], forbidden: [`Deleted: ${text}`], chatter: [] }[kind];
    });
    if (kind === "command") tally.commands++;
    if (place === 4 && turn % 10 < 3)
      events.push(() => [world.messages.edit(message, { content: "Never mind" }) && `Edited: ${text}`]);
    if (place === 5 && turn % 5 === 2)
      events.push(() => [world.messages.delete(channel, [message.id]) ?? `Deleted: ${text}`]);
    if (place !== 6) continue;
    const name = turn % 5 === 3 ? "⭐" : "👍";
    events.push(() => {
      world.reactions.set(message, user, { id: null, name });
      return name === "⭐" ? [`⭐ 1 ${message.id}`] : [];
    });
  }
  return events;
}

async function enter(arena, name, hostedBuild) {
  return Object.assign(await arena.enter(name, hostedBuild), { tally: { members: 0, messages: 0, commands: 0 } });
}

async function burst(arena, messages) {
  const events = trace(arena, messages);
  const ms = await arena.atOnce(() => events.flatMap((event) => event()));
  const began = performance.now();
  await arena.player.rest();
  return ms + performance.now() - began;
}

/** Each message that the bot owed has come, once and with the right text. This asks for what it has stored. */
async function check(arena) {
  const { world } = arena.stack.discord;
  const { name, tally } = arena.player;
  const ask = ({ channel, users }) => world.messages.create(channel, users[0], { content: "!totals" }).id;
  await arena.atOnce(() => arena.rooms.map(ask));
  const answers = arena.rooms.map(({ channel }) => world.messages.in(channel.id).at(-1).content.split(" "));
  const [xp, coins] = [0, 1].map((index) => answers.reduce((sum, answer) => sum + Number(answer[index]), 0));
  if (xp !== 10 * tally.members || coins !== tally.commands)
    throw new Error(
      `${name} has ${xp} XP and ${coins} coins, for ${tally.members} members and ${tally.commands} commands.`,
    );
}

/** For each bot, the messages a second and the local Discord's load, in each round after the warm-up. */
export async function measureCommunitySpeed(build, hostedBuild, { rounds, warmUp, miniflare }) {
  const arena = await Arena.open({ build, guilds: GUILDS, members: 5, miniflare });
  try {
    const players = [
      await enter(arena, "edgecog"),
      await enter(arena, "community"),
      await enter(arena, "hosted", hostedBuild),
    ];
    const results = Object.fromEntries(players.map(({ name }) => [name, []]));
    for (let round = -warmUp; round < rounds; round++) {
      for (const player of round % 2 ? players.toReversed() : players) {
        await arena.turnTo(player);
        const figure = (ROUND * 1000) / (await burst(arena, ROUND));
        if (round >= 0) results[player.name].push({ figure, load: arena.load });
        await check(arena);
      }
    }
    return results;
  } finally {
    await arena.close();
  }
}

/** What is billed for each message, when each event comes alone and Discord takes 300 ms over each call. */
export async function measureCommunityCosts(build) {
  const arena = await Arena.open({ build, guilds: GUILDS, members: 5, env: { EDGECOG_COUNT_ROWS: "1" } });
  const { stack } = arena;
  try {
    await enter(arena, "edgecog");
    await burst(arena, 1000);
    await stack.idle();
    await stack.worker.usage();
    stack.discord.intercept = (_, proceed) => sleep(300).then(proceed);
    for (const event of trace(arena, 1000)) {
      await arena.atOnce(event);
      await arena.player.rest();
    }
    const usage = Object.entries(await stack.worker.usage()).map(([key, count]) => [key, count / 1000]);
    console.log(`for each message of the community trace: ${usage.map((pair) => pair.join(" ")).join(", ")}`);
    await check(arena);
    return Object.fromEntries(usage);
  } finally {
    await arena.close();
  }
}
