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

export type Row = APIActionRowComponent<APIComponentInMessageActionRow>;

export interface ButtonLook {
  label?: string;
  /** A Unicode emoji, or a custom one as `<:name:id>`. */
  emoji?: string;
  /** `"secondary"` by default. */
  style?: keyof typeof STYLES;
  disabled?: boolean;
}

function toEmoji(emoji: string): APIMessageComponentEmoji {
  const [, animated, name, id] = /^<(a?):(\w+):(\d+)>$/.exec(emoji) ?? [];
  return id ? { id, name, animated: animated === "a" } : { name: acceptedEmoji(emoji) };
}

/** A button with a custom id, or one that opens a link. */
export function button(options: ButtonLook & ({ id: string } | { url: string })): APIButtonComponent {
  const { label, emoji, style = "secondary", disabled } = options;
  const look = { type: ComponentType.Button, label, emoji: emoji ? toEmoji(emoji) : undefined, disabled } as const;
  return "url" in options
    ? { ...look, style: ButtonStyle.Link, url: options.url }
    : { ...look, style: STYLES[style], custom_id: options.id };
}

export interface MenuOptions {
  id: string;
  /** What to pick from: your own choices, or the guild's users, roles, both, or channels. */
  options: readonly (string | APISelectMenuOption)[] | keyof typeof SELECT_TYPES;
  placeholder?: string;
  min?: number;
  max?: number;
  disabled?: boolean;
}

/** A select menu of any kind. */
export function menu({ id, options, placeholder, min, max, disabled }: MenuOptions): APISelectMenuComponent {
  const common = { custom_id: id, placeholder, min_values: min, max_values: max, disabled };
  if (typeof options === "string") return { ...common, type: SELECT_TYPES[options] } as APISelectMenuComponent;
  const choices = options.map((option) => (typeof option === "string" ? { label: option, value: option } : option));
  return { ...common, type: ComponentType.StringSelect, options: choices };
}

/** Lays controls out for a message's `components`: five buttons to a row, and each menu in its own. */
export function rows(
  ...controls: readonly APIComponentInMessageActionRow[]
): APIActionRowComponent<APIComponentInMessageActionRow>[] {
  const result: Row[] = [];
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
