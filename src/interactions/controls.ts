import {
  type APIActionRowComponent,
  type APIButtonComponent,
  type APIComponentInMessageActionRow,
  type APIMessageComponentEmoji,
  type APISelectMenuComponent,
  type APISelectMenuOption,
  ButtonStyle,
  ComponentType,
} from "discord-api-types/v10";
import { acceptedEmoji } from "../discord/index.ts";
import { LimitError } from "../errors/index.ts";

const STYLES = {
  primary: ButtonStyle.Primary,
  secondary: ButtonStyle.Secondary,
  success: ButtonStyle.Success,
  danger: ButtonStyle.Danger,
} as const;

export const SELECT_TYPES = {
  user: ComponentType.UserSelect,
  role: ComponentType.RoleSelect,
  mentionable: ComponentType.MentionableSelect,
  channel: ComponentType.ChannelSelect,
} as const;

export type ActionRow = APIActionRowComponent<APIComponentInMessageActionRow>;

export interface ButtonLook {
  /** The text on the button. */
  label?: string;
  /** An emoji on the button: a Unicode emoji, or `<:name:id>` for a custom emoji. */
  emoji?: string;
  /**
   * The button's colour: `"primary"` is blurple, `"secondary"` grey, `"success"` green and `"danger"` red. The default
   * is `"secondary"`.
   */
  style?: keyof typeof STYLES;
  /** With `true`, the button is greyed out and cannot be clicked. */
  disabled?: boolean;
}

function toEmoji(emoji: string): APIMessageComponentEmoji {
  const [, animated, name, id] = /^<(a?):(\w+):(\d+)>$/.exec(emoji) ?? [];
  return id ? { id, name, animated: animated === "a" } : { name: acceptedEmoji(emoji) };
}

/**
 * Makes a button, to put in a message with `rows`. With `id`, a click goes to the `component` handler that matches this
 * custom id, or to `ctx.waitFor`. With `url`, the button opens a link.
 *
 * ```ts
 * const accept = button({ id: "accept-rules", label: "Accept", style: "success" });
 * const read = button({ url: "https://example.com/rules", label: "Read the rules" });
 * await ctx.reply({ content: "Do you accept the rules?", components: rows(accept, read) });
 * ```
 */
export function button(options: ButtonLook & ({ id: string } | { url: string })): APIButtonComponent {
  const { label, emoji, style = "secondary", disabled } = options;
  const look = { type: ComponentType.Button, label, emoji: emoji ? toEmoji(emoji) : undefined, disabled } as const;
  return "url" in options
    ? { ...look, style: ButtonStyle.Link, url: options.url }
    : { ...look, style: STYLES[style], custom_id: options.id };
}

export interface MenuOptions {
  /** The custom id, by which a choice reaches the `component` handler that matches it. */
  id: string;
  /**
   * The choices: your own list, or Discord's picker for `"user"`, `"role"`, `"mentionable"` (users and roles) or
   * `"channel"`.
   */
  options: readonly (string | APISelectMenuOption)[] | keyof typeof SELECT_TYPES;
  /** The text that the menu shows while nothing is chosen. */
  placeholder?: string;
  /** The minimum number of choices that the user must pick. The default is 1. */
  min?: number;
  /** The maximum number of choices that the user can pick. The default is 1. */
  max?: number;
  /** With `true`, the menu is greyed out and cannot be used. */
  disabled?: boolean;
}

/**
 * Makes a select menu, to put in a message with `rows`. It offers your own choices, or the guild's users, roles or
 * channels.
 *
 * ```ts
 * await ctx.reply({ content: "Pick a team.", components: rows(menu({ id: "team", options: ["Red", "Blue"] })) });
 * const pick = await ctx.waitFor("component");
 * await pick?.update({ content: `You are in team ${pick.values[0]}.`, components: [] });
 * ```
 */
export function menu({ id, options, placeholder, min, max, disabled }: MenuOptions): APISelectMenuComponent {
  const common = { custom_id: id, placeholder, min_values: min, max_values: max, disabled };
  if (typeof options === "string") return { ...common, type: SELECT_TYPES[options] } as APISelectMenuComponent;
  const choices = options.map((option) => (typeof option === "string" ? { label: option, value: option } : option));
  return { ...common, type: ComponentType.StringSelect, options: choices };
}

/**
 * Lays out buttons and menus for a message's `components`. Up to five buttons share a row, and each menu gets a row of
 * its own. It throws a `LimitError` if they need more than the five rows that a message can have.
 *
 * ```ts
 * const components = rows(menu({ id: "size", options: ["Small", "Large"] }), button({ id: "order", label: "Order" }));
 * await ctx.reply({ content: "Choose your pizza.", components });
 * ```
 */
export function rows(
  ...controls: readonly APIComponentInMessageActionRow[]
): APIActionRowComponent<APIComponentInMessageActionRow>[] {
  const result: ActionRow[] = [];
  for (const control of controls) {
    const last = result.at(-1)?.components;
    if (last && last.length < 5 && [control, ...last].every(({ type }) => type === ComponentType.Button))
      last.push(control);
    else result.push({ type: ComponentType.ActionRow, components: [control] });
  }
  if (result.length > 5)
    throw new LimitError(
      `These controls need ${result.length} rows, and a message has 5. Use a menu in place of buttons.`,
      5,
    );
  return result;
}
