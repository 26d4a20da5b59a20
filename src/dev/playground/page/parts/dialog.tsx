import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

const MARGIN = 8;

interface DialogProps {
  label: string;
  /** With an anchor, the dialog is a menu of buttons that drops down from that rectangle. */
  anchor?: DOMRect;
  onClose(): void;
  children: ComponentChildren;
}

/** The browser's own dialog, which keeps the focus inside and closes on Escape. */
export function Dialog({ label, anchor, onClose, children }: DialogProps): VNode {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current as HTMLDialogElement;
    const opener = document.activeElement as HTMLElement | null;
    dialog.showModal();
    if (anchor) {
      dialog.style.minWidth = `${Math.max(anchor.width, 200)}px`;
      const { offsetWidth: width, offsetHeight: height } = dialog;
      const top = anchor.bottom + height + MARGIN < innerHeight ? anchor.bottom + 4 : anchor.top - height - 4;
      dialog.style.top = `${Math.max(MARGIN, top)}px`;
      dialog.style.left = `${Math.max(MARGIN, Math.min(anchor.right - width, innerWidth - width - MARGIN))}px`;
    }
    return () => {
      dialog.close();
      opener?.focus();
    };
  }, [anchor]);

  const onKeyDown = (event: KeyboardEvent): void => {
    event.stopPropagation();
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (!anchor || !step) return;
    event.preventDefault();
    const items = [...(ref.current?.querySelectorAll<HTMLElement>("button:enabled") ?? [])];
    items.at((items.indexOf(event.target as HTMLElement) + step) % items.length)?.focus();
  };
  return (
    <dialog
      ref={ref}
      class={anchor ? "popup" : "modal"}
      aria-label={label}
      onKeyDown={onKeyDown}
      onCancel={(event) => event.target === ref.current && onClose()}
      onClick={(event) => anchor && event.target === ref.current && onClose()}
    >
      <div>{children}</div>
    </dialog>
  );
}
