import { setTimeout } from 'node:timers/promises';
import { create, fromBinary } from '@bufbuild/protobuf';
import {
  ApiError,
  type ApiResource,
  ApiResourceSchema,
  type AuditEntry,
  ConfigService,
  type ImportCsvRequest,
  ResourceListSchema,
  type WriteOptions,
  type WriteResult,
} from '#api';
import { definitionOf, type Kind, redactSecrets } from '#config';
import { withPassword } from '../../config/chosen-passwords.ts';
import { CSV_COLUMNS, type CsvKind } from '../../config/csv/columns.ts';
import { CsvImport } from '../../config/csv/import.ts';
import { NameIndex } from '../../config/name-index.ts';
import { parseResources, publicKind } from '../../config/parse-resources.ts';
import { policyViolation } from '../../config/password-change.ts';
import { paced } from '../../pace.ts';
import { planApply } from '../../revisions/plan-apply.ts';
import { planRollback } from '../../revisions/plan-rollback.ts';
import { invalidField, ProblemsError } from '../../revisions/problems.ts';
import type { Plan, RevisionWriter } from '../../revisions/revision-writer.ts';
import { type Entry, PUBLIC_KINDS, type State } from '../../store/state.ts';
import { type Backend, type Call, implementService, pageSize, type ServiceImplementation } from '../handler.ts';

const RESOURCES_PER_MESSAGE = 500;
const PROGRESS_MS = 250;

function find<K extends Kind>(state: State, kind: K, name: string): Entry<K> {
  const isSingle = definitionOf(kind).shape === 'single';
  const found = state.entry(kind, isSingle ? '' : name);
  if (!found) {
    throw new ApiError('NOT_FOUND', isSingle ? `${kind} is not set` : `${kind} has no "${name.slice(0, 300)}"`);
  }
  return found;
}

function toApiResource(revisions: RevisionWriter, entry: Entry): ApiResource {
  const valueJson = JSON.stringify(redactSecrets(entry.kind as Kind, entry.value));
  return create(ApiResourceSchema, {
    kind: entry.kind,
    name: entry.name,
    valueJson,
    readOnly: revisions.isLocked(entry),
  });
}

/**
 * Hides the details of changes to administrators and keys. Those are in the audit log, which only an owner can read.
 */
function withPublicDetails(revision: AuditEntry): AuditEntry {
  const { difference } = revision;
  const resources = (difference?.resources ?? []).map((resource) =>
    PUBLIC_KINDS.includes(resource.kind as Kind) ? resource : { ...resource, name: '', fields: [] },
  );
  return { ...revision, difference: difference && { ...difference, resources } };
}

function* unpack(inline: readonly ApiResource[], pieces: readonly Uint8Array[]): Generator<ApiResource> {
  yield* inline;
  for (const piece of pieces) {
    let resources: ApiResource[];
    try {
      resources = fromBinary(ResourceListSchema, piece).resources;
    } catch {
      throw invalidField('upload_id', 'a piece of the upload is not a ResourceList');
    }
    yield* resources;
  }
}

export function configHandlers({ revisions, store, uploads }: Backend): ServiceImplementation {
  const index = new NameIndex(revisions);

  function write(call: Call, options: WriteOptions | undefined, plan: Plan, detail = ''): Promise<WriteResult> {
    const mode = { dryRun: options?.dryRun, baseRevision: options?.baseRevision };
    return revisions.write({ ...call.author, detail }, plan, mode);
  }

  async function readCsv({ kind, data, uploadId, encoding }: ImportCsvRequest, call: Call): Promise<CsvImport> {
    const bytes = Buffer.concat([data, ...(await uploads.take(call.author.actor, uploadId))]);
    if (!Object.hasOwn(CSV_COLUMNS, kind)) {
      throw invalidField('kind', `CSV can hold only ${Object.keys(CSV_COLUMNS).join(' or ')}`);
    }
    return new CsvImport(kind as CsvKind, bytes, encoding);
  }

  return implementService(ConfigService, {
    listResources(request) {
      const page = index.page(publicKind(request.kind), request.search, request.pageToken, pageSize(request.pageSize));
      const resources = page.entries.map((entry) => toApiResource(revisions, entry));
      return { resources, nextPageToken: page.lastKey, total: page.total, revision: revisions.state.revision };
    },

    getResource({ kind, name }) {
      return {
        resource: toApiResource(revisions, find(revisions.state, publicKind(kind), name)),
        revision: revisions.state.revision,
      };
    },

    async *export({ kinds }) {
      const { state } = revisions;
      let resources: ApiResource[] = [];
      for (const kind of kinds.length > 0 ? new Set(kinds.map(publicKind)) : PUBLIC_KINDS) {
        for await (const entry of paced(state.entries(kind))) {
          if (resources.push(toApiResource(revisions, entry)) === RESOURCES_PER_MESSAGE) {
            yield { resources, revision: state.revision };
            resources = [];
          }
        }
      }
      yield { resources, revision: state.revision };
    },

    listRevisions(request) {
      const size = pageSize(request.pageSize);
      const found = store.changes.list(request.pageToken, size + 1);
      return {
        revisions: found.slice(0, size).map(withPublicDetails),
        nextPageToken: found.length > size ? found[size - 1]?.id : '',
        oldestRollbackTarget: store.oldestRevision,
      };
    },

    async upload({ uploadId, data }, call) {
      return { uploadId: await uploads.add(call.author.actor, uploadId, data) };
    },

    async apply(request, call) {
      const resources = unpack(request.resources, await uploads.take(call.author.actor, request.uploadId));
      const plan: Plan = async (state) =>
        planApply(state, await parseResources(state, resources), revisions.isLocked, request);
      return { result: await write(call, request.options, plan) };
    },

    async *importCsv(request, call) {
      const csv = await readCsv(request, call);
      const plan: Plan = async (state) => planApply(state, await csv.entries(state), revisions.isLocked, {});
      const writing = write(call, request.options, plan).catch((error) => {
        throw error instanceof ProblemsError ? csv.locate(error) : error;
      });
      for (;;) {
        const result = await Promise.race([writing, setTimeout(PROGRESS_MS)]);
        if (result) {
          const warnings = [...csv.warnings, ...result.warnings];
          yield { linesRead: csv.lines, lines: csv.lines, result: { ...result, warnings } };
          return;
        }
        yield { linesRead: csv.linesRead, lines: csv.lines };
      }
    },

    async deleteResource(request, call) {
      const plan: Plan = (state) => {
        const { kind, name } = find(state, publicKind(request.kind), request.name);
        return [{ kind, name }];
      };
      return { result: await write(call, request.options, plan) };
    },

    async setUserPassword({ name, password, expired, options }, call) {
      const plan: Plan = (state) => {
        const user = find(state, 'users', name);
        const violation = policyViolation(state.configuration.settings('passwordPolicy'), user.name, password);
        if (violation) {
          throw invalidField('password', violation);
        }
        return [{ ...user, value: withPassword(user.value, { password }, expired), fromFile: false }];
      };
      return { result: await write(call, options, plan) };
    },

    async rollback({ revision, options }, call) {
      const plan: Plan = async (state) => {
        if (revision < store.oldestRevision || revision > state.revision) {
          const range = `${store.oldestRevision} to ${state.revision}`;
          throw new ApiError('NOT_FOUND', `revision ${revision} is not kept; choose one from ${range}`);
        }
        return planRollback(state, await store.stateAt(revision), revisions.isLocked);
      };
      return { result: await write(call, options, plan, `to revision ${revision}`) };
    },
  });
}
