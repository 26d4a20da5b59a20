import type { VNode } from "preact";
import { useEffect, useId, useState } from "preact/hooks";

export interface ShownSuggestion {
  label: string;
  detail?: string;
  pick(): void;
}

interface Suggesting {
  /** The props to spread on the text field. */
  props: object;
  list: VNode | null;
  /** Handles a key press in the text field, and returns whether the list has consumed the key. */
  onKey(event: KeyboardEvent): boolean;
}

/**
 * Returns a list of suggestions to show above a text field, with the props and the key handler for that field. Escape
 * hides the list until `text` changes. With `isOptional`, nothing is selected at first, so that Enter still submits.
 */
export function useSuggestions(title: string, text: string, all: ShownSuggestion[], isOptional = false): Suggesting {
  const id = useId();
  const [state, setState] = useState<{ key: string; index: number; isHidden: boolean }>();
  const key = `${title} ${text}`;
  const { index, isHidden } = state?.key === key ? state : { index: isOptional ? -1 : 0, isHidden: false };
  const items = isHidden ? [] : all;
  const active = Math.min(index, items.length - 1);
  useEffect(() => {
    document.getElementById(`${id}-${active}`)?.scrollIntoView({ block: "nearest" });
  }, [id, active]);

  const isOpen = items.length > 0;
  return {
    props: {
      role: "combobox",
      autocomplete: "off",
      "aria-autocomplete": "list",
      "aria-expanded": isOpen,
      "aria-controls": isOpen ? id : undefined,
      "aria-activedescendant": active >= 0 ? `${id}-${active}` : undefined,
    },
    onKey(event) {
      if (!isOpen || event.shiftKey || event.altKey || event.isComposing) return false;
      const step = { ArrowDown: 1, ArrowUp: active < 0 ? items.length : items.length - 1 }[event.key];
      if (step !== undefined) setState({ key, index: (active + step) % items.length, isHidden });
      else if (event.key === "Escape") setState({ key, index, isHidden: true });
      else if (active >= 0 && (event.key === "Enter" || (event.key === "Tab" && text))) items[active]?.pick();
      else return false;
      event.preventDefault();
      event.stopPropagation();
      return true;
    },
    list: isOpen ? (
      <div class="suggestions">
        <h2>{title}</h2>
        <div id={id} role="listbox" aria-label={title} tabIndex={-1}>
          {items.map(({ label, detail, pick }, position) => (
            <button
              type="button"
              role="option"
              id={`${id}-${position}`}
              tabIndex={-1}
              aria-selected={position === active}
              onMouseDown={(event) => event.preventDefault()}
              onClick={pick}
            >
              <b>{label}</b> <span>{detail}</span>
            </button>
          ))}
        </div>
      </div>
    ) : null,
  };
}
