import { type APIModalSubmission, InteractionType } from "discord-api-types/v10";
import {
  type Check,
  type CommandNode,
  type CooldownOption,
  type ProvenByChecks,
  standaloneNode,
} from "../commands/index.ts";
import { type Context, innerOf } from "../context/index.ts";
import type { Message } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, fingerprint, shapeOf } from "../values/index.ts";
import type { ComponentContext, ControlInteraction } from "./context.ts";
import { openModal } from "./dialogs.ts";
import { type Form, type FormValues, readSubmission, toModal } from "./form.ts";
import { Pattern, type PatternParams } from "./pattern.ts";
import { noteDefined } from "./unlisted.ts";

export interface ComponentOptions<Checks extends readonly Check[] = readonly Check[]> {
  /**
   * With `true`, each custom id on a message works only once, and whoever uses it later is told so. A modal that no
   * click opened works once for each user. A use whose handler throws a `CommandError` does not count.
   */
  once?: boolean;
  /**
   * Conditions that must all pass before the handler runs, as for a command. The checks of the extension and of the bot
   * do not apply.
   */
  checks?: Checks;
  /** Limits how often the handler runs, as for a command. All the ids that the handler matches share the cooldown. */
  cooldown?: CooldownOption;
}

type Match = (customId: string) => boolean | Promise<boolean>;
type Given<Params> = Record<never, never> extends Params ? [params?: Params] : [params: Params];
/** The `ctx` of a modal's handler. `fields` holds the submitted values. */
export type ModalContext<Values> = ComponentContext & { readonly fields: Values };

/** A handler for buttons, menus or modals, to list in an extension's `components`. */
export interface Component {
  /** @internal */
  readonly type: ControlInteraction["type"];
  /** @internal */
  readonly pattern: Pattern | undefined;
  /** @internal */
  readonly once: boolean;
  /** @internal A standalone command node that holds the handler's checks and cooldown. */
  readonly guard: CommandNode | undefined;
  /**
   * @internal Returns the id's parameters, if the id matches. With an async matcher, it returns a function that calls
   * the matcher.
   */
  match(customId: string): object | undefined | (() => Promise<boolean>);
  /** @internal A fingerprint of the handler's matcher, if that is a function. */
  readonly shape: string | undefined;
  /** @internal */
  run(ctx: ComponentContext, params: never): unknown;
}

/** A component or modal handler that matches custom ids by a pattern. */
export interface WithCustomId<Params> {
  /**
   * Makes a custom id that this handler matches, by filling in the pattern's parameters. It throws a `LimitError` if
   * the id is over Discord's 100 characters.
   */
  id(...params: Given<Params>): string;
}

/**
 * Tests a custom id with a handler's matcher function, and returns `{}` for a match or else `undefined`. For an async
 * matcher it returns a function that gives the answer. A matcher that is declared `async` is called only by that
 * function, since a replay would otherwise repeat the matcher's work.
 */
function askMatcher(match: Match, id: string): ReturnType<Component["match"]> {
  if (match.constructor.name === "AsyncFunction") return async () => (await match(id)) === true;
  const answer = match(id);
  if (!(answer instanceof Promise)) return answer === true ? {} : undefined;
  answer.catch(() => {});
  return async () => (await answer) === true;
}

function define(
  type: Component["type"],
  match: string | Match,
  run: Component["run"],
  { once = false, checks, cooldown }: ComponentOptions,
): Component & WithCustomId<never> {
  checkFunction(run, `The handler of "${match}"`);
  const pattern = typeof match === "string" ? new Pattern(match) : undefined;
  noteDefined({ type, pattern });
  return {
    type,
    pattern,
    once,
    guard:
      checks || cooldown
        ? standaloneNode({
            name: `component:${fingerprint(`${type} ${pattern?.text ?? shapeOf(match as Match)}`)}`,
            checks,
            cooldown,
          })
        : undefined,
    run,
    shape: pattern ? undefined : fingerprint(shapeOf(match as Match)),
    match: (id) => (pattern ? pattern.match(id) : askMatcher(match as Match, id)),
    id(params) {
      if (pattern) return pattern.format(params);
      throw new DefinitionError("A handler that matches by a function has no id of its own. Write the id yourself.");
    },
  };
}

/**
 * Defines a handler for the buttons and menus whose custom id matches `pattern`. List it in an extension's
 * `components`. It keeps working for as long as the message exists. A part of the pattern in braces is a parameter:
 * `id` fills it in, and the handler gets its value.
 *
 * ```ts
 * const vote = component("vote:{dish}", (ctx, { dish }) => ctx.reply(`One vote for ${dish}!`));
 * await ctx.reply({ content: "Lunch?", components: rows(button({ id: vote.id({ dish: "soup" }), label: "Soup" })) });
 * ```
 */
export function component<const Text extends string, const Checks extends readonly Check[] = readonly Check[]>(
  pattern: Text,
  run: (
    ctx: ComponentContext & { readonly message: Message } & ProvenByChecks<NoInfer<Checks>>,
    params: PatternParams<Text>,
  ) => unknown,
  options?: ComponentOptions<Checks>,
): Component & WithCustomId<PatternParams<Text>>;
/** Defines a handler for the buttons and menus whose custom id passes the test `match`, which can be async. */
export function component<const Checks extends readonly Check[] = readonly Check[]>(
  match: Match,
  run: (ctx: ComponentContext & { readonly message: Message } & ProvenByChecks<NoInfer<Checks>>) => unknown,
  options?: ComponentOptions<Checks>,
): Component;
export function component(
  match: string | Match,
  run: (ctx: never, params: never) => unknown,
  options: ComponentOptions = {},
): Component {
  return define(InteractionType.MessageComponent, match, run as Component["run"], options);
}

/**
 * Defines a handler for the modals (Discord's pop-up forms) whose custom id matches `pattern`. List it in an
 * extension's `components`. If you give it a form, `show` opens that form, and the handler's `ctx.fields` is typed.
 *
 * ```ts
 * const report = modal(
 *   "report",
 *   { title: "Report a problem", fields: { text: field.text({ label: "What happened?", long: true }) } },
 *   (ctx) => ctx.reply({ content: `Noted: ${ctx.fields.text}`, ephemeral: true }),
 * );
 * const open = command({ name: "report", slash: true, run: (ctx) => report.show(ctx) });
 * ```
 */
export function modal<
  const Text extends string,
  F extends Form["fields"],
  const Checks extends readonly Check[] = readonly Check[],
>(
  pattern: Text,
  form: Form<F>,
  run: (ctx: ModalContext<FormValues<F>> & ProvenByChecks<NoInfer<Checks>>, params: PatternParams<Text>) => unknown,
  options?: ComponentOptions<Checks>,
): Component &
  WithCustomId<PatternParams<Text>> & {
    /** Opens the form. Where Discord cannot show a modal at once, as in a prefixed command, it sends a button first. */
    show(ctx: Context, ...params: Given<PatternParams<Text>>): Promise<void>;
  };
/** Defines a handler for modals whose payload you build yourself. Its `ctx.fields` is untyped. */
export function modal<const Text extends string, const Checks extends readonly Check[] = readonly Check[]>(
  match: Text | Match,
  run: (
    ctx: ModalContext<Record<string, unknown>> & ProvenByChecks<NoInfer<Checks>>,
    params: PatternParams<Text>,
  ) => unknown,
  options?: ComponentOptions<Checks>,
): Component & WithCustomId<PatternParams<Text>>;
export function modal(match: string | Match, ...rest: unknown[]): Component {
  const [form, run, options = {}] = (typeof rest[0] === "function" ? [undefined, ...rest] : rest) as [
    Form | undefined,
    Component["run"],
    ComponentOptions?,
  ];
  checkFunction(run, `The handler of "${match}"`);
  if (form) toModal("", form);
  const withFields: Component["run"] = (ctx, params) =>
    run(Object.assign(ctx, { fields: readSubmission(ctx.interaction.data as APIModalSubmission, form) }), params);
  const made = define(InteractionType.ModalSubmit, match, withFields, options);
  const show = async (ctx: Context, params: never): Promise<void> =>
    void (await openModal(ctx, innerOf(ctx), toModal(made.id(params), form as Form)));
  return Object.assign(made, form && { show });
}
