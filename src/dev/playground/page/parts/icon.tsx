import type { VNode } from "preact";

const PATHS = {
  hash: "M10 4 8 20M16 4l-2 16M5 9h15M4 15h15",
  thread: "M5 5h14v10H10l-5 4z",
  lock: "M6 11h12v9H6zm2.5 0V8a3.5 3.5 0 0 1 7 0v3",
  at: "M16 12a4 4 0 1 1-8 0 4 4 0 0 1 8 0v1.5a2.5 2.5 0 0 0 5 0V12a9 9 0 1 0-4 7.5",
  more: "M5 11.5v1M12 11.5v1M19 11.5v1",
  plus: "M12 5v14M5 12h14",
  close: "m6 6 12 12M18 6 6 18",
  check: "m5 13 4 4L19 7",
  down: "m6 9 6 6 6-6",
  send: "M12 19V5m-6 6 6-6 6 6",
  restart: "M19.5 13A7.5 7.5 0 1 1 17 6.5L20 9m0-5v5h-5",
  clock: "M12 7v5l3 2m6-2a9 9 0 1 1-18 0 9 9 0 0 1 18 0",
  theme: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5",
  panel: "M4 5h16v14H4zM14 5v14",
  list: "M4 7h16M4 12h16M4 17h16",
  file: "M6 3h8l4 4v14H6zM14 3v4h4",
  picture: "M4 5h16v14H4zm0 11 5-5 7 8m0-10v.5",
  eye: "M3 12q9-12 18 0-9 12-18 0m9-.5v1",
  out: "M8 16 17 7M9 7h8v8",
};

export function Icon({ name }: { name: keyof typeof PATHS }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

interface IconButtonProps {
  icon: keyof typeof PATHS;
  label: string;
  class?: string;
  onClick(button: HTMLElement): void;
}

export function IconButton({ icon, label, class: more = "", onClick }: IconButtonProps): VNode {
  return (
    <button
      type="button"
      class={`plain ${more}`}
      aria-label={label}
      title={label}
      onClick={(event) => onClick(event.currentTarget)}
    >
      <Icon name={icon} />
    </button>
  );
}

export function Avatar({ name, isBot }: { name: string; isBot?: boolean }): VNode {
  if (isBot) return <img class="avatar" src="/icon.svg" alt="" />;
  const hue = [...name].reduce((sum, letter) => (sum + letter.charCodeAt(0) * 32) % 360, 0);
  return (
    <span class="avatar" style={{ background: `oklch(0.55 0.15 ${hue})` }} aria-hidden="true">
      {[...name][0]?.toUpperCase()}
    </span>
  );
}
