import { DefinitionError } from "../errors/index.ts";
import { describeWrongItem } from "../values/index.ts";
import type { Job, JobDefinition } from "./job.ts";
import type { Loop, LoopDefinition } from "./loop.ts";

export type Task = Loop | Pick<Job<unknown>, "name" | "cancel">;
export type TaskDefinition = LoopDefinition | JobDefinition;

/** `position` says where the task is listed, as in `Item 2 in the tasks of "games"`. */
export function taskDefinitionOf(task: Task, position = "An item in a list of tasks"): TaskDefinition {
  if (task && "kind" in task) return task as TaskDefinition;
  throw new DefinitionError(`${position} ${describeWrongItem(task, "loop() or job()")}`);
}

export function unlistedTask(name: string): DefinitionError {
  return new DefinitionError(`The task "${name}" is in no extension. Add it to an extension's \`tasks\`.`);
}
