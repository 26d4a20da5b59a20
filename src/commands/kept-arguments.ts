import { adopt, Channel, type Link, Member, Message, type Models, Role, User } from "../discord/index.ts";

export type ArgumentValues = Record<string, unknown>;

/** A value in a form that JSON can hold, tagged with its type. This is a stored format. */
type KeptValue = [type: string, value?: unknown, guildId?: string];

/**
 * A command's parsed arguments as JSON, for later passes of its run or to send to or from a guest. An argument that
 * cannot be stored is `null`.
 */
export type KeptArguments = Record<string, KeptValue | null>;

const MODELS = { member: Member, user: User, role: Role, channel: Channel, message: Message };
/** Bounds the nesting of a stored argument, so that a circular value is refused. */
const MAX_DEPTH = 16;

function keep(value: unknown, depth = 0): KeptValue {
  if (value === undefined || value === null) return [String(value)];
  if (typeof value === "number" || typeof value === "bigint") return [typeof value, String(value)];
  if (typeof value === "string" || typeof value === "boolean") return [typeof value, value];
  if (value instanceof Date) return ["date", value.getTime()];
  if (value instanceof URL) return ["url", value.href];
  for (const [kind, Model] of Object.entries(MODELS))
    if (value instanceof Model) return [kind, value.raw, "guildId" in value ? value.guildId : undefined];
  if (depth < MAX_DEPTH && Array.isArray(value)) return ["array", value.map((item) => keep(item, depth + 1))];
  if (depth < MAX_DEPTH && Object.getPrototypeOf(value) === Object.prototype)
    return ["object", Object.entries(value).map(([key, item]) => [key, keep(item, depth + 1)])];
  throw new TypeError("The argument's value cannot be stored.");
}

function restore([type, value, guildId]: KeptValue, link: Link): unknown {
  if (type in MODELS) return adopt(link, type as keyof Models, value as object, guildId ?? undefined);
  if (type === "array") return (value as KeptValue[]).map((item) => restore(item, link));
  if (type === "object")
    return Object.fromEntries((value as [string, KeptValue][]).map(([key, item]) => [key, restore(item, link)]));
  const read = { number: Number, bigint: BigInt, date: (at: number) => new Date(at), url: URL.parse, null: () => null };
  return type in read ? read[type as keyof typeof read](value as never) : value;
}

function tryToKeep(value: unknown): KeptValue | null {
  try {
    return keep(value);
  } catch {
    return null;
  }
}

export function keepArguments(args: ArgumentValues): KeptArguments {
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, tryToKeep(value)]));
}

/**
 * Turns `KeptArguments` back into values, such as the arguments of a run that an earlier pass admitted.
 *
 * `read` supplies the arguments that could not be stored, are new, or have another type in the deployed code. The
 * others keep their stored values. An error from `read` is ignored if every argument was stored.
 */
export async function restoreArguments(
  kept: KeptArguments,
  read: () => Promise<ArgumentValues>,
  link: Link,
): Promise<ArgumentValues> {
  const fresh = await read().catch((error: unknown) => {
    if (Object.values(kept).includes(null)) throw error;
    return undefined;
  });
  const hasOtherType = (name: string, [type]: KeptValue): boolean =>
    fresh?.[name] !== undefined && tryToKeep(fresh[name])?.[0] !== type;
  const stored = Object.entries(kept).flatMap(([name, value]) =>
    value && !hasOtherType(name, value) ? [[name, restore(value, link)]] : [],
  );
  return { ...fresh, ...Object.fromEntries(stored) };
}
