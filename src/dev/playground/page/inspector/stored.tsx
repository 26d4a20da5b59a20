import type { VNode } from "preact";
import { withNames } from "../names.ts";
import { usePage } from "../page.ts";
import { Time } from "../parts/time.tsx";

export function Values(): VNode {
  const { stored, people } = usePage();
  const named = (text: string): string => withNames(people, text);
  const stores = Map.groupBy(stored.values, ({ store }) => store);
  return (
    <>
      {Array.from(stores, ([store, values]) => {
        const [per, ...name] = store.split(":");
        return (
          <article key={store} class="card" aria-label={name.join(":")}>
            <div class="head">
              <b>{name.join(":")}</b>
              <small>per {per}</small>
            </div>
            <div class="details">
              <section>
                {values.map(({ scope, id, value }) => (
                  <div class="line pair">
                    <span>{named(id || scope)}</span>
                    <code>{value}</code>
                  </div>
                ))}
              </section>
            </div>
          </article>
        );
      })}
      {stored.tables.map(({ scope, name, count, columns, rows }) => (
        <article key={scope + name} class="card" aria-label={name}>
          <div class="head">
            <b>{name}</b>
            <small>
              table in {named(scope)}
              {count > rows.length && ` · ${rows.length} of ${count} rows`}
            </small>
          </div>
          <div class="details">
            <table>
              <thead>
                <tr>
                  {columns.map((column) => (
                    <th>{column}</th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {rows.map((row) => (
                  <tr>
                    {row.map((cell) => (
                      <td title={named(cell)}>{cell}</td>
                    ))}
                  </tr>
                ))}
              </tbody>
            </table>
          </div>
        </article>
      ))}
      {stores.size + stored.tables.length === 0 && (
        <p class="empty">The values of the bot's stores and the rows of its tables appear here.</p>
      )}
      {stored.isCut && <p class="empty">There is more than can be listed.</p>}
    </>
  );
}

export function Tasks(): VNode {
  const { stored, people, status, act } = usePage();
  const skipTo = (time: number): unknown =>
    act({ type: "skip", duration: `${Math.max(1, Math.ceil((time - Date.now() - status.skipped) / 1000))}s` });
  return (
    <>
      {stored.tasks.map(({ kind, scope, name, detail, next, error }) => (
        <article class="card" aria-label={name}>
          <div class="head">
            <b>{name}</b>
            <small>
              {kind} · {withNames(people, scope)}
            </small>
            <span class={`chip ${next ? "wait" : ""}`}>{next ? <Time at={next} format="R" /> : "stopped"}</span>
          </div>
          <div class="details">
            <div class="line">
              <code>{detail}</code>
              {next && (
                <button type="button" class="link" aria-disabled={status.isBusy} onClick={() => skipTo(next)}>
                  Skip to it
                </button>
              )}
            </div>
            {error && <code class="problem">{error}</code>}
          </div>
        </article>
      ))}
      {stored.tasks.length === 0 && <p class="empty">Loops, scheduled jobs and sleeping runs appear here.</p>}
    </>
  );
}
