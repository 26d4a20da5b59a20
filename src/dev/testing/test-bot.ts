import { readFileSync } from "node:fs";
import { type APIChannel, type APIMessage, ComponentType, MessageType } from "discord-api-types/v10";
import { BotLink } from "../../cli/operate/link.ts";
import { pushCode } from "../../cli/operate/versions.ts";
import { toMilliseconds } from "../../values/duration.ts";
import type { Build } from "../build/build.ts";
import { buildExtension } from "../build/extension.ts";
import {
  type Actor,
  type AnyComponent,
  attach,
  flatten,
  type GuildChannel,
  type LocalExchange,
  toEmoji,
} from "../discord/index.ts";
import { readWav } from "../discord/voice/wav.ts";
import { eventActions } from "./event-actions.ts";
import { hear } from "./hearing.ts";
import { logIn } from "./log-in.ts";
import type { TestStack } from "./test-stack.ts";
import type { ActionOptions, InteractionResult, TestBot, TestFile } from "./types.ts";

const idOf = <T>(value: T | { id: string }): T | string =>
  typeof value === "object" && value !== null && "id" in value ? value.id : value;

/** Returns a message's text. A Components V2 message has its text in its components. */
function textOf({ content, components }: APIMessage): string {
  const texts = flatten(components).filter(({ type }) => type === ComponentType.TextDisplay);
  return content || texts.map((text) => text.content).join("\n");
}

const textsOf = (messages: APIMessage[]): string[] => messages.map(textOf);

/** Builds the `TestBot` that `startBot` returns. Its methods do not use `this`, so a test can pass them around. */
export function testBot(
  rig: TestStack,
  stopped: AbortSignal,
  stop: () => Promise<void>,
  buildOf: (main: string) => Promise<Build>,
): TestBot {
  const { stack, transcript, faults } = rig;
  const { discord, home } = stack;
  const { world, interactions, voice } = discord;

  const actor = ({ as = home.users.owner, channel = home.channels.general }: ActionOptions = {}): Actor => {
    if (!as?.id) throw new Error(`\`as\` is ${JSON.stringify(as)}. Give a user, such as bot.users.ada.`);
    if (!channel?.id)
      throw new Error(`\`channel\` is ${JSON.stringify(channel)}. Give a channel, such as bot.channels.general.`);
    if (world.guildOf(channel)?.members.has(as.id) === false && !as.bot)
      throw new Error(`${as.username} is not in this channel's guild. Call guild.addMember first, or use bot.dm.`);
    return { user: as, channel };
  };
  const idle = (): Promise<void> => {
    rig.onAction?.();
    return rig.settle(stopped);
  };
  const during = async (action: () => unknown, withEdits = false): Promise<APIMessage[]> => {
    const messages = new Set<APIMessage>();
    // A message of `ctx.stream` is collected once and is not copied here, so that it is returned with its final text.
    const collect = (message: APIMessage, isEdit: boolean): void => {
      if (world.messages.streamed.has(message)) messages.add(message);
      else if (!isEdit || withEdits) messages.add(structuredClone(message));
    };
    rig.onAction?.();
    world.on("shown", collect);
    try {
      await action();
      await idle();
    } finally {
      world.off("shown", collect);
    }
    return structuredClone([...messages]);
  };
  const interact = async (
    where: ActionOptions | undefined,
    what: string,
    make: (who: Actor) => Promise<LocalExchange>,
  ): Promise<InteractionResult> => {
    const who = actor(where);
    rig.onAction?.();
    transcript.note(`${who.user.username} ${what}`);
    let exchange: Promise<LocalExchange> | undefined;
    const act = (): unknown => {
      exchange = make(who);
      return exchange;
    };
    const said = textsOf(await during(act, true)).filter(Boolean);
    return Object.assign((await exchange) as LocalExchange, { said });
  };
  const use = (
    { user, channel }: Actor,
    name: string,
    values?: string[],
    only?: APIMessage,
  ): Promise<LocalExchange> => {
    const namesOf = ({ custom_id, label, placeholder, emoji }: AnyComponent): unknown[] =>
      custom_id ? [label, placeholder, custom_id, emoji?.name] : [];
    for (const message of world.messages.in(channel.id, user).reverse()) {
      const control = flatten(message.components).find((item) => namesOf(item).includes(name));
      if (control && (only?.id ?? message.id) === message.id) return interactions.use(user, message, control, values);
    }
    throw new Error(`No message that ${user.username} sees here has a button or a menu "${name}".`);
  };
  /** Turns a `TestFile` into an attachment, as if the user had picked the file. Other values pass unchanged. */
  const uploaded = <T>(value: T | TestFile): T | { id: string } => {
    if (typeof value !== "object" || value === null || !("data" in value)) return value;
    const { name, data, contentType: type = "application/octet-stream" } = value;
    return attach(world, { name, type, data: typeof data === "string" ? new TextEncoder().encode(data) : data });
  };
  const post: TestBot["post"] = (content, { as, channel, ...fields } = {}) => {
    const who = actor({ as, channel });
    rig.onAction?.();
    return world.messages.create(who.channel, who.user, { content, ...fields });
  };
  const sent = (channel: APIChannel = home.channels.general): APIMessage[] =>
    world.messages
      .in(channel.id)
      .filter(({ author, type }) => author.id === world.bot.id && type !== MessageType.ChannelPinnedMessage);
  const current = (given: APIMessage | undefined, channel?: APIChannel): APIMessage => {
    const message = given ?? sent(channel).at(-1);
    if (!message) throw new Error("The bot has sent nothing here to react to. Pass `message`.");
    if (!message.channel_id) throw new Error("Give a message, such as one from bot.post or bot.sent.");
    const found = world.messages.find(message.channel_id, message.id);
    if (!found) throw new Error(`The message "${message.content}" has been deleted.`);
    return found;
  };

  return {
    ...home,
    ...eventActions(rig, { actor, during, current }),
    self: world.bot,
    calls: discord.calls,
    fetched: rig.fetched,
    output: rig.output,
    // Each start of the Worker creates new bindings, so they are looked up on every access.
    env: new Proxy({}, { get: (_, name: string) => stack.worker.env[name] }),

    addUser(name, { locale } = {}) {
      const user = world.addUser(name);
      if (locale) world.locales.set(user.id, locale);
      return user;
    },
    addGuild: (name, build) => world.addGuild(name, build),
    dm: (user) => world.dm(user),

    post,
    during: (action) => during(action),
    idle,
    ask: (content, where) => during(() => post(content, where)),
    say: async (content, where) => textsOf(await during(() => post(content, where))),
    react: (emoji, where = {}) =>
      during(() => {
        const { user, channel } = actor({ channel: world.channels.get(where.message?.channel_id ?? ""), ...where });
        transcript.note(`${user.username} reacts with ${emoji}`);
        world.reactions.set(current(where.message, channel), user, toEmoji(emoji));
      }),

    slash(name, options = {}, where = {}) {
      const values = Object.fromEntries(Object.entries(options).map(([key, value]) => [key, idOf(uploaded(value))]));
      const line = [name, ...Object.entries(values).map((pair) => pair.join(":"))].join(" ");
      return interact(where, `uses /${line}`, (who) => interactions.slash(who, name, values, where.focused));
    },
    contextMenu: (name, target, where) =>
      interact(where, `uses ${name}`, (who) => interactions.contextMenu(who, name, target)),
    click: (button, where) => interact(where, `clicks ${button}`, (who) => use(who, button, undefined, where?.message)),
    pick: (menu, values, where) =>
      interact(where, `picks ${values.map(idOf).join(", ")}`, (who) =>
        use(who, menu, values.map(idOf), where?.message),
      ),
    submit: (values, where) =>
      interact(where, `submits ${JSON.stringify(values)}`, ({ user }) => {
        const open = interactions.openModalOf(user);
        if (!open) throw new Error(`No modal is open for ${user.username}.`);
        return interactions.submit(open, values);
      }),

    async joinVoice(channel, where) {
      const { user } = actor(where);
      const [from, to = home.guild] = [voice.guildOf(user.id), world.guildOf(channel)];
      transcript.note(`${user.username} joins ${channel.name}`);
      if (from && from !== to) voice.move(from, user.id, undefined);
      await during(() => voice.move(to, user.id, channel as GuildChannel));
    },
    async leaveVoice(where) {
      const { user } = actor(where);
      transcript.note(`${user.username} leaves voice`);
      await during(() => voice.move(voice.guildOf(user.id) ?? home.guild, user.id, undefined));
    },
    async speak(wav, where) {
      const { user } = actor(where);
      transcript.note(`${user.username} speaks`);
      await during(() => voice.speak(user.id, readWav(wav instanceof Uint8Array ? wav : readFileSync(wav))));
    },
    hear(duration, { guild = home.guild } = {}) {
      const ms = duration === undefined ? undefined : toMilliseconds(duration, "The duration of hear");
      return hear(voice.playedIn(guild.id), ms, idle);
    },
    download({ id }) {
      const file = world.messages.files.get(id);
      if (!file) throw new Error("No such file has been uploaded. Pass one of a message's `attachments`.");
      return file.data;
    },

    sent,
    messages: (channel = home.channels.general) => world.messages.in(channel.id),
    said: (channel) => textsOf(sent(channel)),

    async skip(duration, { merge = true } = {}) {
      transcript.note(`the clock moves on by ${duration}${typeof duration === "number" ? " ms" : ""}`);
      return textsOf(await during(() => stack.skip(toMilliseconds(duration, "The duration of skip"), merge)));
    },
    async cron() {
      transcript.note("cron fires");
      return textsOf(await during(() => stack.worker.cron()));
    },
    restart(env = {}) {
      transcript.note("workerd restarts");
      return rig.restart(env);
    },
    async deploy({ main, env = {} } = {}) {
      transcript.note(`${main ?? "the same code"} is deployed`);
      const build = main === undefined ? stack.worker.build : await buildOf(main);
      return textsOf(await during(() => rig.deploy(build, env)));
    },
    async loseSession(action) {
      if (typeof action !== "function")
        throw new Error('bot.loseSession takes a function, as in () => bot.post("!ping").');
      await idle();
      if (discord.gateway.isDown) throw new Error("The gateway is down already. Await the earlier bot.loseSession.");
      const lose = async (): Promise<void> => {
        transcript.note("the gateway goes down");
        discord.gateway.beginOutage();
        try {
          await action();
        } finally {
          transcript.note("the gateway is back, and refuses to resume");
          discord.gateway.endOutage();
        }
      };
      return textsOf(await during(lose));
    },
    async push(file) {
      transcript.note(`${file} is pushed`);
      const code = await buildExtension(file);
      await during(() => pushCode(new BotLink(stack.worker.url, discord.token), code));
    },
    hold: (calls, when) => faults.hold(calls, when),
    fail: (calls, how) => faults.fail(calls, how),
    stub: (calls, answer) => faults.stub(calls, answer),
    latency: (ms) => faults.latency(ms),
    usage: () => stack.worker.usage(),

    serve: (prefix, answer) => void rig.served.unshift({ prefix, answer }),
    fetch: (path, init) => fetch(`${stack.worker.url}/${path.replace(/^\//, "")}`, { redirect: "manual", ...init }),
    logIn: (path, { as = home.users.owner } = {}) => logIn(stack, path, as),
    stop,
  };
}
