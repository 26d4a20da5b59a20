import type { APIAttachment } from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { Icon } from "../parts/icon.tsx";
import { Link, Spoiler } from "./markdown.tsx";

export function fileAt(files: APIAttachment[], url: string | undefined): APIAttachment | undefined {
  return files.find((file) => url === file.url || url === `attachment://${file.filename}`);
}

export function Attachment({ file, alt }: { file: APIAttachment; alt?: string | null }): VNode {
  const { id, filename, size } = file;
  return (
    <Spoiler when={filename.startsWith("SPOILER_")}>
      {/\.(?:png|jpe?g|gif|webp|avif)$/i.test(filename) ? (
        <img class="picture" src={`/api/files/${id}`} alt={alt ?? filename} />
      ) : (
        <a class="file" href={`/api/files/${id}`} download={filename}>
          <Icon name="file" />
          <span class="cut" title={filename}>
            {filename}
          </span>
          <small>{size < 1024 ? `${size} bytes` : `${Math.round(size / 1024)} KiB`}</small>
        </a>
      )}
    </Spoiler>
  );
}

/** Shows a file that is attached to the message. Any other picture is only linked, as the page loads nothing remote. */
export function Media({ url = "", files, alt }: { url?: string; files: APIAttachment[]; alt?: string | null }): VNode {
  const file = fileAt(files, url);
  if (file) return <Attachment file={file} alt={alt} />;
  return (
    <Link to={url} class="remote">
      <Icon name="picture" />
      <small>{alt ?? (/^https?:\/\/([^/]+)/.exec(url)?.[1] || url)}</small>
    </Link>
  );
}

export function colourOf(value: number | null | undefined): string | undefined {
  return typeof value === "number" ? `#${value.toString(16).padStart(6, "0")}` : undefined;
}
