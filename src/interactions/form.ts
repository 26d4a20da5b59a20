import {
  type APIAttachment,
  type APIModalInteractionResponseCallbackData,
  type APIModalSubmission,
  ComponentType,
  TextInputStyle,
} from "discord-api-types/v10";
import { DefinitionError } from "../errors/index.ts";
import { SELECT_TYPES } from "./controls.ts";

/** What Discord sends back for one field. */
interface Submitted {
  custom_id?: string;
  value?: string | boolean | null;
  values?: string[];
  component?: Submitted;
  components?: Submitted[];
}

/** A field of a modal, whose value has the type `T`. */
export interface FormField<T> {
  readonly label: string;
  readonly description: string | undefined;
  /** @internal */
  readonly component: object;
  /** @internal */
  read(submitted: Submitted, submission: APIModalSubmission): T;
}

type Fields = Readonly<Record<string, FormField<unknown>>>;

/** A modal's title and its one to five fields. */
export interface Form<F extends Fields = Fields> {
  title: string;
  fields: F;
}

/** What a form's fields give when it is submitted. */
export type FormValues<F extends Fields> = { -readonly [Name in keyof F]: ReturnType<F[Name]["read"]> } & {};

interface Labelled<Optional extends boolean = boolean> {
  label: string;
  description?: string;
  optional?: Optional;
}

interface Many extends Labelled {
  /** How many can be picked. 1 by default. */
  max?: number;
}

interface Bounded {
  type: ComponentType;
  options?: unknown[];
  max_values?: number;
  min_length?: number;
  max_length?: number;
  placeholder?: string;
  value?: string;
}

type Maybe<T, Optional> = true extends Optional ? T | undefined : T;

function define<T>(
  { label, description, optional }: Labelled,
  component: object,
  read: FormField<T>["read"],
): FormField<T> {
  const { type, options, max_values, min_length, max_length, placeholder, value } = component as Bounded;
  const most =
    type === ComponentType.RadioGroup || type === ComponentType.CheckboxGroup || type === ComponentType.FileUpload
      ? 10
      : 25;
  const sizes: [what: string, size: number | undefined, min: number, max: number][] = [
    ["number of options", options?.length, type === ComponentType.RadioGroup ? 2 : 1, most],
    ["max", max_values, 1, most],
    ["max", max_length, 1, 4000],
    ["min", min_length, 0, max_length ?? 4000],
    ["placeholder's length", [...(placeholder ?? "")].length, 0, 100],
    ["value's length", [...(value ?? "")].length, 0, 4000],
  ];
  for (const [what, size, min, max] of sizes) {
    if (size !== undefined && !(size >= min && size <= max))
      throw new DefinitionError(`In the field "${label}", the ${what} is ${size}. Discord allows ${min} to ${max}.`);
  }
  return { label, description, component: { required: !optional, ...component }, read };
}

const toOptions = (options: readonly string[]): object[] => options.map((option) => ({ label: option, value: option }));
const bounds = ({ optional, max = 1 }: Many): object => ({ min_values: optional ? 0 : 1, max_values: max });
const ids =
  (kind: keyof typeof SELECT_TYPES) =>
  (options: Many): FormField<string[]> =>
    define(options, { type: SELECT_TYPES[kind], ...bounds(options) }, ({ values = [] }) => values);

/**
 * Makes the fields of a form, for `modal` or `ctx.ask`. Each method makes one kind of field, and the types of the
 * submitted values follow from them.
 *
 * ```ts
 * const fields = {
 *   name: field.text({ label: "Your name", max: 32 }),
 *   team: field.choice({ label: "Your team", options: ["Red", "Blue"] }),
 * };
 * const form = await ctx.ask({ title: "Sign up", fields });
 * if (form) await ctx.reply(`${form.name} joins team ${form.team}.`);
 * ```
 */
export const field = {
  /** `long` makes it a paragraph. An optional one that is left empty gives `undefined`. */
  text<Optional extends boolean = false>(
    options: Labelled<Optional> & { long?: boolean; min?: number; max?: number; placeholder?: string; value?: string },
  ): FormField<Maybe<string, NoInfer<Optional>>> {
    const { long, min, max, placeholder, value } = options;
    const style = long ? TextInputStyle.Paragraph : TextInputStyle.Short;
    const input = { type: ComponentType.TextInput, style, min_length: min, max_length: max, placeholder, value };
    return define(options, input, (submitted) => (submitted.value || (options.optional ? undefined : "")) as string);
  },
  /** One of `options`, from a menu or, with `radio`, from a list of up to ten. */
  choice<const T extends string, Optional extends boolean = false>(
    options: Labelled<Optional> & { options: readonly T[]; radio?: boolean },
  ): FormField<Maybe<NoInfer<T>, NoInfer<Optional>>> {
    const kind = options.radio
      ? { type: ComponentType.RadioGroup }
      : { type: ComponentType.StringSelect, ...bounds(options) };
    return define(
      options,
      { ...kind, options: toOptions(options.options) },
      ({ value, values }) => (value ?? values?.[0]) as T,
    );
  },
  /** Any of up to ten `options`. */
  checkboxes<const T extends string>(options: Labelled & { options: readonly T[] }): FormField<NoInfer<T>[]> {
    const group = {
      type: ComponentType.CheckboxGroup,
      ...bounds({ ...options, max: options.options.length }),
      options: toOptions(options.options),
    };
    return define(options, group, ({ values = [] }) => values as T[]);
  },
  checkbox: (options: Omit<Labelled, "optional">): FormField<boolean> =>
    define(options, { type: ComponentType.Checkbox, required: undefined }, ({ value }) => value === true),
  /** Gives ids. */
  users: ids("user"),
  /** Gives ids. */
  roles: ids("role"),
  /** Gives ids. */
  channels: ids("channel"),
  files: (options: Many): FormField<APIAttachment[]> =>
    define(options, { type: ComponentType.FileUpload, ...bounds(options) }, ({ values = [] }, { resolved }) =>
      values.flatMap((id) => resolved?.attachments?.[id] ?? []),
    ),
} as const;

export function toModal(id: string, { title, fields }: Form): APIModalInteractionResponseCallbackData {
  const entries = Object.entries(fields);
  const fits = (text: string, max: number): boolean => text.length > 0 && [...text].length <= max;
  if (
    !fits(title, 45) ||
    entries.length < 1 ||
    entries.length > 5 ||
    !entries.every(([, { label, description = "-" }]) => fits(label, 45) && fits(description, 100))
  ) {
    throw new DefinitionError(
      `Discord would refuse the modal "${title}". Give it 1 to 5 fields, a title and labels of 1 to 45 characters, and descriptions of up to 100.`,
    );
  }
  const components = entries.map(([name, { label, description, component }]) => ({
    type: ComponentType.Label,
    label,
    description,
    component: { ...component, custom_id: name },
  }));
  return { custom_id: id, title, components } as APIModalInteractionResponseCallbackData;
}

/** Without a form, each field's value is given as Discord sent it. */
export function readSubmission(submission: APIModalSubmission, form?: Form): Record<string, unknown> {
  const flat = (items: Submitted[]): Submitted[] =>
    items.flatMap((item) => [item, ...flat(item.component ? [item.component] : (item.components ?? []))]);
  const submitted = new Map(
    flat(submission.components as Submitted[]).flatMap((item) =>
      item.custom_id === undefined ? [] : [[item.custom_id, item] as const],
    ),
  );
  if (!form) return Object.fromEntries([...submitted].map(([name, { value, values }]) => [name, values ?? value]));
  return Object.fromEntries(
    Object.entries(form.fields).map(([name, { read }]) => [name, read(submitted.get(name) ?? {}, submission)]),
  );
}
