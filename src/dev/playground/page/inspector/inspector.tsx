import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { usePage } from "../page.ts";
import { Time } from "../parts/time.tsx";
import { Controls } from "./controls.tsx";
import { RunCard } from "./run.tsx";
import { Tasks, Values } from "./stored.tsx";

const TABS = ["Runs", "Data", "Tasks", "Log"] as const;

export function Inspector({ asked }: { asked: { run: string } | undefined }): VNode {
  const { runs, stored, log } = usePage();
  const [tab, setTab] = useState<(typeof TABS)[number]>("Runs");
  // The run that the user has asked to see. It is forgotten when the tab changes, or it would take the focus again on
  // the way back.
  const [wanted, setWanted] = useState(asked);
  useLayoutEffect(() => {
    setTab("Runs");
    setWanted(asked);
  }, [asked]);
  const counts = { Runs: 0, Data: 0, Tasks: stored.tasks.length, Log: log.filter(({ isProblem }) => isProblem).length };
  const newest = runs.find(({ cause }) => cause) ?? runs[0];
  const open = (name: typeof tab): void => {
    setTab(name);
    setWanted(undefined);
    document.getElementById(`tab-${name}`)?.focus();
  };
  const onKeyDown = ({ key }: KeyboardEvent): void => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
    if (step) open(TABS.at((TABS.indexOf(tab) + step) % TABS.length) ?? tab);
  };
  return (
    <aside class="inspector" aria-label="Inspector">
      <div class="bar" role="tablist" onKeyDown={onKeyDown}>
        {TABS.map((name) => (
          <button
            type="button"
            role="tab"
            id={`tab-${name}`}
            aria-selected={name === tab}
            tabIndex={name === tab ? 0 : -1}
            onClick={() => open(name)}
          >
            {name} {counts[name] > 0 && <span class={name === "Log" ? "chip bad" : "chip"}>{counts[name]}</span>}
          </button>
        ))}
      </div>
      <div class="panel" role="tabpanel" aria-labelledby={`tab-${tab}`}>
        {tab === "Runs" &&
          runs.map((run) => (
            <RunCard
              key={run.id}
              run={run}
              isNewest={run === newest}
              asked={wanted?.run === run.id ? wanted : undefined}
            />
          ))}
        {tab === "Runs" && runs.length === 0 && (
          <p class="empty">Send a command, and see here what the bot does with it.</p>
        )}
        {tab === "Data" && <Values />}
        {tab === "Tasks" && <Tasks />}
        {tab === "Log" &&
          log.toReversed().map(({ id, at, source, text, isProblem }) => (
            <div key={id} class="entry">
              <small>
                <Time at={at} format="T" /> · {source}
              </small>
              <pre class={isProblem ? "problem" : ""}>{text}</pre>
            </div>
          ))}
        {tab === "Log" && log.length === 0 && <p class="empty">What the bot logs, and its errors, appear here.</p>}
      </div>
      <Controls />
    </aside>
  );
}
