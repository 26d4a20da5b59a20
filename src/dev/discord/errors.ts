/** An error response of Discord's API, with its HTTP status and its error code. */
export class Refusal extends Error {
  readonly status: number;
  readonly body: { message: string; code: number; errors?: object };

  constructor(status: number, code: number, message: string, errors?: object) {
    super(message);
    this.status = status;
    this.body = { message, code, errors };
  }
}

const UNKNOWN = {
  Channel: 10003,
  Guild: 10004,
  Invite: 10006,
  Member: 10007,
  Message: 10008,
  Overwrite: 10009,
  Role: 10011,
  User: 10013,
  Emoji: 10014,
  Webhook: 10015,
  Ban: 10026,
  Entitlement: 10029,
  interaction: 10062,
  "Voice State": 10065,
} as const;

/** Returns `thing`. If that is `undefined`, throws Discord's "Unknown …" error for this kind of thing. */
export function known<T>(thing: T | undefined, kind: keyof typeof UNKNOWN): T {
  if (thing === undefined) throw new Refusal(kind === "Emoji" ? 400 : 404, UNKNOWN[kind], `Unknown ${kind}`);
  return thing;
}

export const wrongChannelType = (): Refusal => new Refusal(400, 50024, "Cannot execute action on this channel type");
export const systemMessage = (): Refusal => new Refusal(403, 50021, "Cannot execute action on a system message");
export const missingAccess = (): Refusal => new Refusal(403, 50001, "Missing Access");
export const missingPermissions = (): Refusal => new Refusal(403, 50013, "Missing Permissions");

/** Returns Discord's error for an invalid field of a body. `path` is dotted, as in `embeds.0.title`. */
export function invalidField(path: string, code: string, message: string): Refusal {
  const errors = path
    .split(".")
    .reduceRight<object>((inner, key) => ({ [key]: inner }), { _errors: [{ code, message }] });
  return new Refusal(400, 50035, "Invalid Form Body", errors);
}

export function checkLength(path: string, value: unknown, max: number, min = 0): void {
  if (value === undefined || value === null) {
    if (min > 0) throw invalidField(path, "BASE_TYPE_REQUIRED", "This field is required");
    return;
  }
  if (typeof value !== "string" && !Array.isArray(value))
    throw invalidField(path, "BASE_TYPE_STRING", "Could not interpret as string.");
  const { length } = [...value];
  if (length > max) throw invalidField(path, "BASE_TYPE_MAX_LENGTH", `Must be ${max} or fewer in length.`);
  if (length < min) throw invalidField(path, "BASE_TYPE_BAD_LENGTH", `Must be between ${min} and ${max} in length.`);
}

export function checkRange(path: string, value: unknown, min: number, max: number): void {
  if (value === undefined || value === null) return;
  if (!Number.isInteger(Number(value))) throw invalidField(path, "NUMBER_TYPE_COERCE", `Value "${value}" is not int.`);
  if (Number(value) < min)
    throw invalidField(path, "NUMBER_TYPE_MIN", `int value should be greater than or equal to ${min}.`);
  if (Number(value) > max)
    throw invalidField(path, "NUMBER_TYPE_MAX", `int value should be less than or equal to ${max}.`);
}

export function checkRoom(count: number, max: number, code: number, what: string): void {
  if (count >= max) throw new Refusal(400, code, `Maximum number of ${what} reached (${max})`);
}

/** Thrown when a user tries something that Discord's app would not allow. */
export class NotAllowed extends Error {}

/**
 * Thrown for a feature of Discord that the local Discord lacks. Such a request must never look like a success, or like
 * a refusal by Discord.
 */
export class Unsupported extends Error {}

/**
 * Throws `Unsupported` if the body has any of `fields`, which Discord knows and the local Discord lacks. Other unknown
 * fields are ignored, as Discord ignores them.
 */
export function lacksFields(what: string, body: object, fields: readonly string[]): void {
  const other = Object.keys(body).find((field) => fields.includes(field));
  if (other) throw new Unsupported(`the field "${other}" of ${what}`);
}
