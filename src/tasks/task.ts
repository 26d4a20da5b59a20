import { DefinitionError } from "../errors/index.ts";
import type { Job, JobDefinition } from "./job.ts";
import type { Loop, LoopDefinition } from "./loop.ts";

export type Task = Loop | Pick<Job<unknown>, "name" | "cancel">;
export type TaskDefinition = LoopDefinition | JobDefinition;

export function taskDefinitionOf(task: Task): TaskDefinition {
  if (task && "kind" in task) return task as TaskDefinition;
  throw new DefinitionError("A list of tasks has an entry that is none. Make it with loop() or job().");
}

export function unlistedTask(name: string): DefinitionError {
  return new DefinitionError(`The task "${name}" is in no extension. Add it to one's \`tasks\`.`);
}
