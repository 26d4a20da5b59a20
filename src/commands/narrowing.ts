// The types that narrow a handler's `ctx` to what its command's checks and options prove.
import type { APIInteraction } from "discord-api-types/v10";
import type { Member, Message, PartialGuild } from "../discord/index.ts";
import type { Check, CheckObject } from "./checks/check.ts";
import type { CommandContext } from "./context.ts";

type GuildFields = { readonly guild: PartialGuild; readonly member: Member };

/** The context of a command that runs only in guilds, in which `guild` and `member` are always defined. */
export type GuildContext = CommandContext & { readonly guild: PartialGuild; readonly member: Member };

/** Types `guild` and `member` as defined, if one of the checks passes only in a guild. Otherwise it adds nothing. */
export type ProvenByChecks<Checks extends readonly Check[]> = [Extract<Checks[number], CheckObject<true>>] extends [
  never,
]
  ? unknown
  : GuildFields;

/** What the checks and the `slash` option prove, for the command and for its subcommands. */
type Proven<Checks extends readonly Check[], Slash> = ProvenByChecks<Checks> &
  ([Slash] extends [{ contexts: readonly "guild"[] }] ? GuildFields : unknown) &
  ([Slash] extends ["only" | { only: true }] ? { readonly interaction: APIInteraction } : unknown);

/**
 * Turns `never` into `unknown`. While TypeScript types a subcommand, each type parameter of the parent that has no
 * inference is `never`, which would make the subcommand's `ctx` `never` too.
 */
type IfInferred<T> = [T] extends [never] ? unknown : T;

/** What a command's subcommands can take for granted. */
export type PassedDown<Checks extends readonly Check[], Slash, Inherited> = IfInferred<Inherited> &
  Proven<Checks, IfInferred<Slash>>;

/**
 * The context of a command's handler. `message` is typed as defined if the command's own `slash` option is absent or
 * `false`.
 */
export type ContextFor<Checks extends readonly Check[], Slash, Inherited = unknown> = CommandContext &
  Inherited &
  Proven<Checks, Slash> &
  ([Slash] extends [false] ? { readonly message: Message } : unknown);
