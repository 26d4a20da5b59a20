import {
  type APIComponentInLabel,
  type APIModalInteractionResponseCallbackComponent,
  TextInputStyle,
  ComponentType as Type,
} from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Chat, FieldValue } from "../../wire.ts";
import { send } from "../connection.ts";
import { usePage } from "../page.ts";
import { Dialog } from "../parts/dialog.tsx";
import { FileField } from "./file-field.tsx";
import { Markdown } from "./markdown.tsx";
import { defaultsOf, Select } from "./select.tsx";

interface ModalField {
  label: string;
  description?: string;
  input: APIComponentInLabel;
}

/**
 * Returns the field that a modal's component holds, whether that is a label or an action row. For a text display,
 * returns its text.
 */
function partOf(item: APIModalInteractionResponseCallbackComponent): ModalField | string {
  if (item.type === Type.TextDisplay) return item.content;
  if (item.type === Type.Label) return { ...item, input: item.component };
  return { label: item.components[0]?.label ?? "", input: item.components[0] as APIComponentInLabel };
}

function initialOf(input: APIComponentInLabel): FieldValue {
  if (input.type === Type.TextInput) return input.value ?? "";
  if (input.type === Type.Checkbox) return input.default ?? false;
  return input.type === Type.FileUpload ? [] : defaultsOf(input);
}

const isRequired = (input: APIComponentInLabel): boolean => input.type !== Type.Checkbox && input.required !== false;

export function Modal({ modal }: { modal: NonNullable<Chat["modal"]> }): VNode {
  const { seat, act, warn } = usePage();
  const parts = (modal.components as APIModalInteractionResponseCallbackComponent[]).map(partOf);
  const fields = parts.filter((part) => typeof part !== "string");
  const [values, setValues] = useState(() =>
    Object.fromEntries(fields.map(({ input }) => [input.custom_id, initialOf(input)])),
  );
  const [error, setError] = useState<string>();
  const dismiss = (): void => void act({ type: "dismiss", modal: modal.id });
  const submit = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const empty = fields.find(({ input }) => isRequired(input) && String(values[input.custom_id]) === "");
    if (empty) return setError(`Fill in "${empty.label}".`);
    const answer = await send(seat, { type: "submit", modal: modal.id, values });
    if (answer.error) (form.isConnected ? setError : warn)(answer.error);
  };
  return (
    <Dialog label={modal.title} onClose={dismiss}>
      <form class="stack" onSubmit={submit}>
        <h2>{modal.title}</h2>
        {parts.map((part) =>
          typeof part === "string" ? (
            <Markdown text={part} />
          ) : (
            <fieldset>
              <legend>
                {part.label}{" "}
                {isRequired(part.input) && (
                  <span class="bad" title="Required">
                    *
                  </span>
                )}
              </legend>
              {part.description && <small>{part.description}</small>}
              <Input
                {...part}
                value={values[part.input.custom_id] ?? ""}
                set={(value) => setValues((old) => ({ ...old, [part.input.custom_id]: value }))}
                onError={setError}
              />
            </fieldset>
          ),
        )}
        {error && (
          <p class="bad" role="alert">
            {error}
          </p>
        )}
        <footer class="row">
          <button type="submit" class="button style-1">
            Submit
          </button>
          <button type="button" class="button" onClick={dismiss}>
            Cancel
          </button>
        </footer>
      </form>
    </Dialog>
  );
}

type InputProps = ModalField & { value: FieldValue; set(value: FieldValue): void; onError(text: string): void };

function Input({ label, input, value, set, onError }: InputProps): VNode {
  switch (input.type) {
    case Type.TextInput: {
      const { placeholder, min_length: minLength, max_length: maxLength } = input;
      const props = {
        placeholder,
        minLength,
        maxLength,
        required: isRequired(input),
        value: String(value),
        "aria-label": label,
      };
      const onInput = (event: Event): void => set((event.target as HTMLInputElement).value);
      return input.style === TextInputStyle.Paragraph ? (
        <textarea {...props} rows={4} onInput={onInput} />
      ) : (
        <input {...props} type="text" onInput={onInput} />
      );
    }
    case Type.Checkbox:
      return <input type="checkbox" aria-label={label} checked={value === true} onChange={() => set(!value)} />;
    case Type.FileUpload:
      return (
        <FileField
          label={label}
          multiple={(input.max_values ?? 1) > 1}
          onFiles={(files) => set(files.map(({ id }) => id))}
          onError={onError}
        />
      );
    case Type.RadioGroup:
    case Type.CheckboxGroup: {
      const picked = value as string[];
      const isRadio = input.type === Type.RadioGroup;
      const others = (own: string): string[] => (isRadio ? [] : picked.filter((other) => other !== own));
      return (
        <>
          {input.options.map((option) => (
            <label class="choice">
              <input
                type={(isRadio ? "radio" : "checkbox") as "radio"}
                name={input.custom_id}
                checked={picked.includes(option.value)}
                onChange={({ currentTarget }) =>
                  set([...others(option.value), ...(currentTarget.checked ? [option.value] : [])])
                }
              />
              {option.label} <small>{option.description}</small>
            </label>
          ))}
        </>
      );
    }
    default:
      return <Select menu={input} label={label} onPick={set} />;
  }
}
