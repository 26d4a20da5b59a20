import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { withNames } from "../names.ts";
import { usePage } from "../page.ts";
import { Time, useNow } from "../parts/time.tsx";

const PREVIEW_LENGTH = 160;

/** Shows a value. A long value is truncated, with a button that expands it. */
function Value({ text }: { text: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  if (text.length <= PREVIEW_LENGTH) return <code class="value">{text}</code>;
  return (
    <code class="value">
      {isOpen ? text : `${text.slice(0, PREVIEW_LENGTH)}…`}{" "}
      <button type="button" class="link" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        {isOpen ? "Show less" : "Show all"}
      </button>
    </code>
  );
}

function Expiry({ at }: { at: number }): VNode {
  const hasExpired = at <= useNow();
  return (
    <small class={hasExpired ? "bad expired" : ""}>
      {hasExpired ? "expired" : "expires"} <Time at={at} format="R" />
    </small>
  );
}

export function Values(): VNode {
  const { stored, people } = usePage();
  const named = (text: string): string => withNames(people, text);
  const stores = Map.groupBy(stored.values, ({ store }) => store);
  return (
    <>
      {Array.from(stores, ([store, values]) => {
        const [per, ...name] = store.split(":");
        const count = stored.counts[store] ?? 0;
        return (
          <article key={store} class="card" aria-label={name.join(":")}>
            <div class="head">
              <b>{name.join(":")}</b>
              <small>
                per {per}
                {count > values.length && ` · ${values.length} of ${count} values`}
              </small>
            </div>
            <div class="details">
              <section class="values">
                {values.map(({ scope, id, value, until }) => (
                  <div key={`${scope} ${id}`} class="line pair">
                    <span>{named(id || scope)}</span>
                    <Value text={value} />
                    {until !== undefined && <Expiry at={until} />}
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
                      <td title={named(cell.slice(0, PREVIEW_LENGTH))}>
                        <Value text={cell} />
                      </td>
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
      {stored.tasks.map(({ kind, scope, name, detail, next, state, error }) => (
        <article class="card" aria-label={name}>
          <div class="head">
            <b>{name}</b>
            <small>
              {kind} · {withNames(people, scope)}
            </small>
            <span class={`chip ${next ? "wait" : ""}`}>{next ? <Time at={next} format="R" /> : state}</span>
          </div>
          <div class="details">
            <div class="line">
              <Value text={detail} />
              {next && (
                <button
                  type="button"
                  class="link"
                  aria-disabled={status.waitingFor !== undefined}
                  onClick={() => skipTo(next)}
                >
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
