import {
  type APIAuditLogEntry,
  type APIEmbed,
  type APIMessage,
  AuditLogEvent,
  type GatewayMessageReactionAddDispatchData,
} from "discord-api-types/v10";
import { flatten, type LocalExchange, type World } from "../discord/index.ts";
import { escapeControls } from "../session/escape-controls.ts";

const UNITS: [unit: Intl.RelativeTimeFormatUnit, seconds: number][] = [
  ["year", 31_536_000],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];

/** Renders a message's content, embeds, components and files as plain text, with names instead of mentions. */
export function renderMessage(world: World, message: APIMessage): string {
  const components = flatten(message.components);
  const controls = components.flatMap(({ custom_id, url, label, emoji, placeholder, options, disabled }) => {
    if (!custom_id && !url) return [];
    const name = label ?? emoji?.name ?? placeholder ?? "menu";
    const text = options ? `${name}: ${options.map((option) => option.label).join(" | ")}` : name;
    return disabled ? `(${text})` : `[${text}]`;
  });
  const lines = [
    message.content,
    ...(message.message_snapshots?.map((snapshot) => `(forwarded) ${snapshot.message.content}`) ?? []),
    message.poll &&
      `${message.poll.question.text} ${message.poll.answers.map(({ poll_media }) => `(${poll_media.text})`).join(" ")}`,
    ...message.embeds.flatMap(renderEmbed),
    ...components.map(({ content }) => content),
    controls.join(" "),
    ...message.attachments.map(({ filename, size }) => `<file ${filename}, ${size} bytes>`),
  ];
  return escapeControls(withNames(world, message, lines.filter(Boolean).join("\n")));
}

/**
 * Renders an audit log entry as a line such as `The bot: member role update, ada +Owls`. Returns `undefined` if the
 * action was not the bot's.
 */
export function renderDeed(
  world: World,
  { user_id, action_type, target_id, changes = [] }: APIAuditLogEntry,
): string | undefined {
  if (user_id !== world.bot.id) return undefined;
  const action = AuditLogEvent[action_type].replace(/(?<=.)[A-Z]/g, " $&").toLowerCase();
  const target = world.users.get(target_id ?? "")?.username ?? world.channels.get(target_id ?? "")?.name;
  const roles = changes.flatMap(({ key, new_value }) =>
    key === "$add" || key === "$remove"
      ? (new_value ?? []).map(({ name }) => ` ${key === "$add" ? "+" : "-"}${name}`)
      : [],
  );
  return `The bot: ${action}${target ? `, ${target}` : ""}${roles.join("")}`;
}

/**
 * Renders a reaction of the bot, such as `The bot reacts with 🥕 to ada's message`. Returns `undefined` for other users'
 * reactions, because they were typed at the console.
 */
export function renderReaction(world: World, data: GatewayMessageReactionAddDispatchData): string | undefined {
  if (data.user_id !== world.bot.id) return undefined;
  const author = world.users.get(data.message_author_id ?? "")?.username ?? "someone";
  return `The bot reacts with ${data.emoji.id ? `:${data.emoji.name}:` : data.emoji.name} to ${author}'s message`;
}

export function renderModal({ title, components }: NonNullable<LocalExchange["modal"]>): string {
  const lines = components.map((item) => {
    const input = item.component ?? item.components?.[0];
    const choices = input?.options ? ` (${input.options.map(({ value }) => value).join(" | ")})` : "";
    return input ? `  ${input.custom_id}: ${item.label ?? input.label}${choices}` : `  ${item.content}`;
  });
  return escapeControls([title, ...lines].join("\n"));
}

function renderEmbed({ author, title, description, fields = [], image, footer }: APIEmbed): string[] {
  const parts = [
    author?.name,
    title,
    description,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
    image?.url,
    footer?.text,
  ];
  return parts.flatMap((part) => part?.split("\n") ?? []).map((line) => `| ${line}`);
}

function withNames(world: World, message: APIMessage, text: string): string {
  const guild = world.guildOf(world.channel(message.channel_id));
  return text
    .replace(
      /<@!?(\d+)>/g,
      (raw, id) => prefixed("@", guild?.members.get(id)?.nick ?? world.users.get(id)?.username) ?? raw,
    )
    .replace(/<@&(\d+)>/g, (raw, id) => prefixed("@", guild?.raw.roles.find((role) => role.id === id)?.name) ?? raw)
    .replace(/<#(\d+)>/g, (raw, id) => prefixed("#", world.channels.get(id)?.name) ?? raw)
    .replace(/<a?(:\w+:)\d+>/g, "$1")
    .replace(/<t:(\d{1,12})(?::(\w))?>/g, (_, seconds, style) =>
      renderTime(Number(seconds) * 1000, style, world.now()),
    );
}

function prefixed(mark: string, name: string | null | undefined): string | undefined {
  return name ? mark + name : undefined;
}

function renderTime(time: number, style: string | undefined, now: number): string {
  if (style !== "R") return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
  const seconds = (time - now) / 1000;
  const [unit, length] = UNITS.find(([, size]) => Math.abs(seconds) >= size * 0.99) ?? ["second", 1];
  return new Intl.RelativeTimeFormat("en").format(Math.round(seconds / length), unit);
}
