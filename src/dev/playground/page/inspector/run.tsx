import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ShownRun, Step } from "../../wire.ts";
import { withNames } from "../names.ts";
import { usePage } from "../page.ts";
import { Icon } from "../parts/icon.tsx";
import { lengthOf, Time } from "../parts/time.tsx";

/**
 * Matches the scope and the store's kind, such as `member`, in the name of a store's step. The inspector hides both,
 * because the store's name and the key say enough.
 */
const SLOT = /^(read|write|entries) \S+ (?:bot|guild|channel|member|user):/;

/** Returns a step's name as the inspector shows it: shortened, and with plain words for sends, waits and timers. */
const wordsOf = ({ what }: Step): string =>
  what
    .replace(SLOT, "$1 ")
    .replace(/^POST \/channels\/(\d+)\/messages$/, "send in $1")
    .replace(/^wait .*/, (wait) => wait.replace("wait", "waitFor").replaceAll(" undefined", ""))
    .replace(/^timer (\d+) \d+$/, "timer of $1 ms");

export function outcomeOf({ state, error, stack, ms }: ShownRun): { tone: "good" | "wait" | "bad"; text: string } {
  if (state === "running" || state === "restart") return { tone: "wait", text: "running" };
  if (state === "parked") return { tone: "wait", text: "waiting" };
  if (state !== "finished")
    return { tone: "bad", text: state === "changed" ? "code changed" : state.replace("-", " ") };
  return error ? { tone: "bad", text: stack ? "failed" : "refused" } : { tone: "good", text: lengthOf(ms) };
}

function Section({ title, children }: { title: string; children: ComponentChildren[] | undefined }): VNode | null {
  return children?.length ? (
    <section>
      <h3>{title}</h3>
      {children}
    </section>
  ) : null;
}

/** A line that expands to show the texts in `more`, if there are any. */
function Line({ more, children }: { more: (string | undefined)[]; children: ComponentChildren }): VNode {
  const texts = more.filter(Boolean);
  if (texts.length === 0) return <div class="line">{children}</div>;
  return (
    <details>
      <summary class="line">{children}</summary>
      {texts.map((text) => (
        <pre>{text}</pre>
      ))}
    </details>
  );
}

interface RunCardProps {
  run: ShownRun;
  isNewest: boolean;
  /**
   * Set when the user asks to see this run, which opens its card and scrolls to it. Each request is a new object, so
   * that it does so again.
   */
  asked: object | undefined;
}

export function RunCard({ run, isNewest, asked }: RunCardProps): VNode {
  const [chosen, setChosen] = useState<boolean>();
  const head = useRef<HTMLButtonElement>(null);
  const isOpen = chosen ?? isNewest;
  const { tone, text } = outcomeOf(run);
  useEffect(() => {
    if (!asked) return;
    setChosen(true);
    head.current?.focus();
    head.current?.scrollIntoView({ block: "start" });
  }, [asked]);
  return (
    <article class="card" aria-label={`Run of ${run.name}`}>
      <button ref={head} type="button" class="head" aria-expanded={isOpen} onClick={() => setChosen(!isOpen)}>
        <b>
          {run.kind === "slash" && "/"}
          {run.name}
        </b>
        <small>{[run.kind, run.user].filter(Boolean).join(" · ")}</small>
        <span class={`chip ${tone}`}>{text}</span>
      </button>
      {isOpen && <Details run={run} />}
    </article>
  );
}

function StepLine({ step, name }: { step: Step; name: string }): VNode {
  const { parent, ms, until, given, result, error } = step;
  const open = until ? (
    <>
      ends <Time at={until} format="R" />
    </>
  ) : (
    "open"
  );
  return (
    <Line more={[given && `with ${given}`, error, result]}>
      <code class={`${parent === undefined ? "" : "nested"} ${error ? "bad" : ""}`}>{name}</code>
      <small>{ms === undefined ? open : lengthOf(ms)}</small>
    </Line>
  );
}

function Details({ run }: { run: ShownRun }): VNode {
  const { people } = usePage();
  const named = (text: string): string =>
    withNames(people, text)
      .replace(/\d{17,20}\/\[hidden\]/, "…")
      .replace(/\d{13,16}(\d{4})/g, "…$1");
  const { own: ownSteps = [], engine: enginesSteps = [] } = Object.groupBy(run.steps, ({ isEngines }) =>
    isEngines ? "engine" : "own",
  );
  const line = (step: Step): VNode => <StepLine key={step.step} step={step} name={named(wordsOf(step))} />;
  return (
    <div class="details">
      {run.why && <p class="problem">{run.why}</p>}
      {run.error && (
        <div class="problem">
          <Line more={[run.stack]}>
            <code>{run.error}</code>
          </Line>
        </div>
      )}
      <Section title="Checks">
        {run.checks.map(({ name, refusal }) => (
          <div class="line">
            <code>{name}</code>
            <small class={refusal ? "bad" : "good"}>
              <Icon name={refusal ? "close" : "check"} /> {refusal ? "refused" : "passed"}
            </small>
          </div>
        ))}
      </Section>
      <Section title="Arguments">
        {run.args?.map(([name, value]) => (
          <div class="line pair">
            <span>{name}</span>
            <code>{value}</code>
          </div>
        ))}
      </Section>
      <Section title="Steps">{ownSteps.map(line)}</Section>
      {enginesSteps.length > 0 && (
        <details>
          <summary class="line muted">
            <small class="grow">Steps that edgecog took for itself ({enginesSteps.length})</small>
          </summary>
          {enginesSteps.map(line)}
        </details>
      )}
      <Section title="REST calls">
        {run.calls.map(({ method, path, status, ms, body, refusal }) => (
          <Line more={[body, refusal]}>
            <code>
              <b>{method}</b> {named(path)}
            </code>
            <small>
              <span class={status && status < 400 ? "good" : "bad"}>{status || "no answer"}</span> · {lengthOf(ms)}
            </small>
          </Line>
        ))}
      </Section>
      <small>
        Started at <Time at={run.at} format="T" />, awake for {lengthOf(run.ms)}
        {run.passes > 1 && ` in ${run.passes} passes`}
        {run.until && (
          <>
            , wakes <Time at={run.until} format="R" />
          </>
        )}
        .{run.omitted > 0 && ` ${run.omitted} more steps and calls are not listed.`}
      </small>
    </div>
  );
}
