// What a seed may cost. The work that was asked for is counted as the events plus the steps that their handlers took.

const BUDGET = {
  rowsReadForEach: 30,
  rowsWrittenForEach: 10,
  runsInMemory: 440,
};

function costOf({ world, witness, events }) {
  const objects = [...world.cloudflare.objects.values()];
  const total = (count) => objects.reduce((sum, { storage }) => sum + storage[count], 0);
  const forEach = (count) => total(count) / (events + witness.steps);
  return { read: forEach("rowsRead"), written: forEach("rowsWritten"), inMemory: witness.mostInMemory };
}

/** Whether the seed has read ten times what it may. To play such a seed out can take a hundred times as long as another. */
export function isRunningAway(simulation) {
  return costOf(simulation).read > 10 * BUDGET.rowsReadForEach;
}

/** Yields its violations as [kind, subject, sentence]. */
export function* checkCost(simulation) {
  const { read, written, inMemory } = costOf(simulation);
  const over = (rows, budget) => `${rows.toFixed(0)} rows for each event or step, and the budget is ${budget}.`;
  if (read > BUDGET.rowsReadForEach)
    yield ["rows-read", "cost", `The objects read ${over(read, BUDGET.rowsReadForEach)}`];
  if (written > BUDGET.rowsWrittenForEach)
    yield ["rows-written", "cost", `The objects wrote ${over(written, BUDGET.rowsWrittenForEach)}`];
  if (inMemory > BUDGET.runsInMemory)
    yield ["memory", "cost", `A scope had ${inMemory} runs in memory, and the budget is ${BUDGET.runsInMemory}.`];
}
