import { type APIMessage, ButtonStyle, ComponentType as Type } from "discord-api-types/v10";
import { checkLength, checkRange, invalidField } from "./errors.ts";

/** Any component of a message or a modal, with the fields that the local Discord validates. */
export interface AnyComponent {
  type: Type;
  id?: number;
  custom_id?: string;
  label?: string;
  content?: string;
  style?: number;
  url?: string;
  emoji?: { name?: string };
  disabled?: boolean;
  placeholder?: string;
  required?: boolean;
  value?: string;
  min_length?: number;
  max_length?: number;
  min_values?: number;
  max_values?: number;
  options?: { label: string; value: string; description?: string }[];
  components?: AnyComponent[];
  accessory?: AnyComponent;
  component?: AnyComponent;
}

export const SELECTS: readonly Type[] = [
  Type.StringSelect,
  Type.UserSelect,
  Type.RoleSelect,
  Type.MentionableSelect,
  Type.ChannelSelect,
];
const BLOCKS = [Type.ActionRow, Type.Section, Type.TextDisplay, Type.MediaGallery, Type.File, Type.Separator];

const CHILDREN: Partial<Record<Type, { types: readonly Type[]; max: number }>> = {
  [Type.ActionRow]: { types: [Type.Button, ...SELECTS], max: 5 },
  [Type.Section]: { types: [Type.TextDisplay], max: 3 },
  [Type.Container]: { types: BLOCKS, max: 40 },
};

/** Returns every component of a tree, parents first. */
export function flatten(components: readonly object[] = []): AnyComponent[] {
  return (components as AnyComponent[]).flatMap((item) => [
    item,
    ...flatten([...(item.components ?? []), item.accessory, item.component].filter((child) => child !== undefined)),
  ]);
}

/** Validates a message's components, and returns a copy with the ids and defaults that Discord adds. */
export function checkComponents(given: readonly object[], isV2: boolean): APIMessage["components"] {
  const components = structuredClone(given) as AnyComponent[];
  checkList("components", components, isV2 ? [...BLOCKS, Type.Container] : [Type.ActionRow], isV2 ? 40 : 5, 0);
  const all = flatten(components);
  if (isV2) checkLength("components", all, 40);
  checkLength("components", all.map(({ content }) => content ?? "").join(""), 4000);
  numberComponents(all);
  for (const select of all.filter(({ type }) => SELECTS.includes(type)))
    Object.assign(select, { min_values: 1, max_values: 1, ...select });
  for (const box of all.filter(({ type }) => type === Type.Container))
    Object.assign(box, { accent_color: null, spoiler: false, ...box });
  for (const line of all.filter(({ type }) => type === Type.Separator))
    Object.assign(line, { divider: true, spacing: 1, ...line });
  return components as APIMessage["components"];
}

export function numberComponents(all: AnyComponent[]): void {
  const ids = all.flatMap(({ custom_id }) => custom_id ?? []);
  if (new Set(ids).size < ids.length)
    throw invalidField("components", "COMPONENT_CUSTOM_ID_DUPLICATED", "Component custom id cannot be duplicated");
  for (const [index, component] of all.entries()) component.id ??= index + 1;
}

function checkList(
  path: string,
  list: AnyComponent[] | undefined,
  types: readonly Type[],
  max: number,
  min: number,
): void {
  checkLength(path, list, max, min);
  for (const [index, component] of (list ?? []).entries()) {
    const here = `${path}.${index}`;
    if (!types.includes(component.type))
      throw invalidField(here, "UNION_TYPE_CHOICES", `Value of field "type" must be one of (${types.join(", ")}).`);
    const isSelect = SELECTS.includes(component.type);
    if (isSelect && list?.length !== 1)
      throw invalidField(here, "COMPONENT_LAYOUT_WIDTH_EXCEEDED", "The specified component exceeds the maximum width");
    if (isSelect) checkSelect(here, component);
    if (component.type === Type.Button) checkButton(here, component);
    if (component.type === Type.TextDisplay) checkLength(`${here}.content`, component.content, 4000, 1);
    if (component.type === Type.Section)
      checkList(`${here}.accessory`, component.accessory && [component.accessory], [Type.Button, Type.Thumbnail], 1, 1);
    const children = CHILDREN[component.type];
    if (children) checkList(`${here}.components`, component.components, children.types, children.max, 1);
  }
}

function checkButton(path: string, { style, label, emoji, custom_id, url }: AnyComponent): void {
  checkRange(`${path}.style`, style ?? 0, ButtonStyle.Primary, ButtonStyle.Premium);
  if (style === ButtonStyle.Premium) return;
  checkLength(`${path}.label`, label, 80, emoji ? 0 : 1);
  if (url && custom_id)
    throw invalidField(
      path,
      "BUTTON_COMPONENT_CUSTOM_ID_URL_MUTUALLY_EXCLUSIVE",
      "A custom id and URL cannot both be specified",
    );
  if (style === ButtonStyle.Link) checkLength(`${path}.url`, url, 512, 1);
  else checkLength(`${path}.custom_id`, custom_id, 100, 1);
}

export function checkSelect(path: string, select: AnyComponent): void {
  const { type, options = [] } = select;
  checkLength(`${path}.custom_id`, select.custom_id, 100, 1);
  checkLength(`${path}.placeholder`, select.placeholder, 150);
  checkRange(`${path}.min_values`, select.min_values, 0, 25);
  checkRange(`${path}.max_values`, select.max_values, 1, 25);
  if (type !== Type.StringSelect) return;
  checkLength(`${path}.options`, options, 25, select.max_values ?? 1);
  for (const [index, { label, value, description }] of options.entries()) {
    checkLength(`${path}.options.${index}.label`, label, 100, 1);
    checkLength(`${path}.options.${index}.value`, value, 100, 1);
    checkLength(`${path}.options.${index}.description`, description, 100);
  }
  if (new Set(options.map(({ value }) => value)).size < options.length) {
    throw invalidField(
      `${path}.options`,
      "COMPONENT_OPTION_VALUE_DUPLICATED",
      "The specified option value is already used",
    );
  }
}
