/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { raw } from "hono/html";
import type { FC, PropsWithChildren } from "hono/jsx";
import type { Settings } from "./settings.ts";

const STYLE = `
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
body { max-width: 44rem; margin: auto; padding: 1rem }
header, .rows li, .field { display: flex; gap: 1rem; align-items: center; justify-content: space-between }
ul { list-style: none; padding: 0 }
.rows li { padding: .5rem 0; border-top: 1px solid #8884 }
.words { display: flex; flex-wrap: wrap; gap: .5rem }
small { display: block; opacity: .75 }
button, input, textarea { font: inherit; padding: .4rem .8rem; border: 1px solid #888; border-radius: .4rem }
button { cursor: pointer; min-width: 4rem; overflow-wrap: normal; flex: none }
input, textarea { flex: 1; min-width: 0 }
[aria-pressed=true] { background: #4752c4; color: white }
[role=alert] { padding: .75rem; border-left: .25rem solid #d33; background: #d332 }`;

type PageProps = PropsWithChildren<{ base: string; title: string; user?: string; problem?: string }>;

/** JSX escapes everything that it is given, so users' names and words cannot become HTML. */
export const Page: FC<PageProps> = ({ base, title, user, problem, children }) => (
  <>
    {raw("<!doctype html>")}
    <html lang="en">
      <head>
        <meta name="viewport" content="width=device-width" />
        <title>{title}</title>
        <link rel="icon" href="data:," />
        <style>{raw(STYLE)}</style>
      </head>
      <body>
        <header>
          <a href={`${base}/`}>Dashboard</a>
          {user && (
            <form method="post" action={`${base}/logout`}>
              {user} <button type="submit">Log out</button>
            </form>
          )}
        </header>
        <main>
          <h1>{title}</h1>
          {problem && <p role="alert">{problem}</p>}
          {children}
        </main>
      </body>
    </html>
  </>
);

export const Guilds: FC<{ base: string; guilds: { id: string; name: string }[] }> = ({ base, guilds }) => (
  <ul class="rows">
    {guilds.map(({ id, name }) => (
      <li>
        <a href={`${base}/${id}`}>{name}</a>
      </li>
    ))}
    {guilds.length === 0 && <li>You manage no server that has the bot.</li>}
  </ul>
);

/** Each form posts one field, whose name says what to change. */
export const Forms: FC<Settings> = ({ prefixes, words, extensions }) => (
  <>
    <h2>Prefixes</h2>
    <p>Write one on each line. Without any, the bot's own are used.</p>
    <form method="post" class="field">
      <textarea name="prefixes" aria-label="Prefixes" rows={3}>
        {prefixes.join("\n")}
      </textarea>
      <button type="submit">Save</button>
    </form>
    <h2>Filtered words</h2>
    <p>While the filter extension is on, messages with these words are deleted.</p>
    <form method="post" class="words">
      {words.map((word) => (
        <button
          type="submit"
          name="allow"
          value={word}
          aria-label={`Allow ${word}`}
          style="flex: 0 1 auto; overflow-wrap: anywhere"
        >
          {word} ×
        </button>
      ))}
    </form>
    <form method="post" class="field" style="margin-top: 1rem">
      <input name="forbid" aria-label="A word or a phrase" placeholder="A word or a phrase" maxlength={50} required />
      <button type="submit">Add</button>
    </form>
    <h2>Extensions</h2>
    <form method="post">
      <ul class="rows">
        {extensions.map(({ name, description, enabled }) => (
          <li id={name}>
            <span>
              {name} <small>{description}</small>
            </span>
            <button
              type="submit"
              name={enabled ? "disable" : "enable"}
              value={name}
              aria-label={name}
              aria-pressed={`${enabled}`}
            >
              {enabled ? "On" : "Off"}
            </button>
          </li>
        ))}
      </ul>
    </form>
  </>
);
