const KEY = "edgecog.theme";
const { style } = document.documentElement;

/** Applies the theme that the user has chosen. If they have chosen none, the page follows the system. */
export function restoreTheme(): void {
  style.colorScheme = localStorage.getItem(KEY) ?? "";
}

export function switchTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (style.colorScheme || system) === "dark" ? "light" : "dark";
  if (next === system) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, next);
  restoreTheme();
}
