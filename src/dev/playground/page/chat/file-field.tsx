import type { Ref, VNode } from "preact";
import { upload } from "../connection.ts";

export interface Uploaded {
  id: string;
  name: string;
}

interface FileFieldProps {
  label: string;
  multiple?: boolean;
  required?: boolean;
  /** Given if a button opens the file picker. The input itself is then hidden. */
  inputRef?: Ref<HTMLInputElement>;
  onFiles(files: Uploaded[]): void;
  onError(text: string): void;
}

/**
 * A file input that uploads files to the playground's server as soon as they are chosen, and passes their ids to
 * `onFiles`.
 */
export function FileField({ label, inputRef, onFiles, onError, ...rest }: FileFieldProps): VNode {
  const take = async (input: HTMLInputElement): Promise<void> => {
    // Keeps the form from being submitted before the files are uploaded.
    input.setCustomValidity("The file is still being uploaded.");
    const answers = await Promise.all(
      Array.from(input.files ?? [], async (file) => ({ name: file.name, ...(await upload(file)) })),
    );
    input.setCustomValidity("");
    const { error } = answers.find((answer) => answer.error) ?? {};
    if (error || inputRef) input.value = "";
    if (error) onError(error);
    onFiles(error ? [] : (answers as Uploaded[]));
  };
  return (
    <input
      {...rest}
      type="file"
      ref={inputRef}
      hidden={inputRef !== undefined}
      aria-label={label}
      onChange={(event) => take(event.currentTarget)}
    />
  );
}
