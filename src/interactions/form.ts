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

type FormFields = Readonly<Record<string, FormField<unknown>>>;

/** A modal's title and its one to five fields. */
export interface Form<F extends FormFields = FormFields> {
  /** The modal's title, of 1 to 45 characters. */
  title: string;
  /** The fields, made by `field`. Each submitted value has the name of its field. */
  fields: F;
}

/** The submitted values of a form, keyed by the names of its fields. */
export type FormValues<F extends FormFields> = { -readonly [Name in keyof F]: ReturnType<F[Name]["read"]> } & {};

interface Labelled<Optional extends boolean = boolean> {
  /** The field's label, of 1 to 45 characters. */
  label: string;
  /** A hint that is shown with the label, of up to 100 characters. */
  description?: string;
  /** With `true`, the user can leave the field empty. By default it is required. */
  optional?: Optional;
}

interface Many extends Labelled {
  /** The maximum number of items that the user can pick. The default is 1. */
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
  /**
   * Makes a text field. `long` gives it several lines, `min` and `max` bound its length in characters, and `value`
   * fills it in beforehand. An optional field that is left empty has the value `undefined`.
   */
  text<Optional extends boolean = false>(
    options: Labelled<Optional> & { long?: boolean; min?: number; max?: number; placeholder?: string; value?: string },
  ): FormField<Maybe<string, NoInfer<Optional>>> {
    const { long, min, max, placeholder, value } = options;
    const style = long ? TextInputStyle.Paragraph : TextInputStyle.Short;
    const input = { type: ComponentType.TextInput, style, min_length: min, max_length: max, placeholder, value };
    return define(options, input, (submitted) => (submitted.value || (options.optional ? undefined : "")) as string);
  },
  /**
   * Makes a field for choosing one of `options`: from a menu of up to 25, or with `radio` from 2 to 10 radio buttons.
   */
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
  /** Makes a group of up to ten checkboxes. Its value is the list of the `options` that were ticked. */
  checkboxes<const T extends string>(options: Labelled & { options: readonly T[] }): FormField<NoInfer<T>[]> {
    const group = {
      type: ComponentType.CheckboxGroup,
      ...bounds({ ...options, max: options.options.length }),
      options: toOptions(options.options),
    };
    return define(options, group, ({ values = [] }) => values as T[]);
  },
  /** Makes a single checkbox. Its value is whether the box was ticked. */
  checkbox: (options: Omit<Labelled, "optional">): FormField<boolean> =>
    define(options, { type: ComponentType.Checkbox, required: undefined }, ({ value }) => value === true),
  /** Makes a picker of users. Its value is a list of their ids. */
  users: ids("user"),
  /** Makes a picker of roles. Its value is a list of their ids. */
  roles: ids("role"),
  /** Makes a picker of channels. Its value is a list of their ids. */
  channels: ids("channel"),
  /** Makes a field for uploading files. Its value is a list of attachments. */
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

/**
 * Returns a submitted modal's values, keyed by field name. Without a form, each value is returned as Discord sent it.
 */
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
