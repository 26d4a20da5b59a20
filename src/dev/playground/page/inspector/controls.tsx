import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { usePage } from "../page.ts";
import { Icon } from "../parts/icon.tsx";
import { lengthOf, Time, useNow } from "../parts/time.tsx";

const JUMPS = { "1m": "a minute", "1h": "an hour", "1d": "a day" };

/**
 * The controls for the bot's clock and the Worker's restart. A button that has to wait uses `aria-disabled`, because
 * `disabled` would drop the focus.
 */
export function Controls(): VNode {
  const { status, act } = usePage();
  const [duration, setDuration] = useState("");
  const busy = { "aria-disabled": status.waitingFor !== undefined };
  const skip = (event: SubmitEvent): void => {
    event.preventDefault();
    void act({ type: "skip", duration });
  };
  return (
    <section class="controls" aria-label="Clock and Worker">
      <div class="row">
        <Icon name="clock" />
        <b>
          <Time at={useNow()} format="S" />
        </b>
        <small class="grow">{status.skipped > 0 ? `${lengthOf(status.skipped)} ahead` : "the bot's clock"}</small>
      </div>
      <form class="row" onSubmit={skip}>
        {Object.entries(JUMPS).map(([jump, words]) => (
          <button
            {...busy}
            type="button"
            class="button"
            title={`Move the clock on by ${words}`}
            onClick={() => act({ type: "skip", duration: jump })}
          >
            +{jump}
          </button>
        ))}
        <input
          type="text"
          required
          aria-label="Move the clock on by"
          placeholder="3d 2h ↵"
          value={duration}
          onInput={({ currentTarget }) => setDuration(currentTarget.value)}
        />
        <button
          type="button"
          class="button"
          title="Kill workerd without warning, and start it again"
          onClick={() => act({ type: "restart" })}
        >
          <Icon name="restart" /> Restart
        </button>
      </form>
    </section>
  );
}
