import type { Duplex } from 'node:stream';
import { create, type DescFile, type DescMethod, type Message, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import * as grpc from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation, service as healthService } from 'grpc-health-check';
import {
  type ApiError,
  grpcMethod,
  MAX_MESSAGE_BYTES,
  OUTCOME_TRAILER,
  outcomeOf,
  PROBLEMS_TRAILER,
  ProblemsSchema,
} from '#api';
import type { Dispatcher } from './dispatcher.ts';
import type { Origin } from './handler.ts';

const CALLS_PER_CONNECTION = 8;
const STALLED_READER_MS = 60_000;
const IDLE_CONNECTION_MS = 5 * 60_000;
/** A status travels in headers, which many clients cap at 8 kB. */
const DETAILS_CHARACTERS = 600;
const TRAILER_BYTES = 3000;

export interface GrpcParts {
  readonly dispatcher: Dispatcher;
  /** Runs before each call. */
  readonly catchUp: () => Promise<void>;
}

type UnaryCall = grpc.ServerUnaryCall<Message, Message>;
type StreamCall = grpc.ServerWritableStream<Message, Message>;

function toStatus(error: ApiError): Partial<grpc.StatusObject> {
  const { code, message, problems, problemCount } = error;
  const metadata = new grpc.Metadata();
  metadata.set(OUTCOME_TRAILER, outcomeOf(error));
  for (let count = problems.length; count > 0 && !metadata.get(PROBLEMS_TRAILER)[0]; count--) {
    const trailer = create(ProblemsSchema, { problems: problems.slice(0, count), total: problemCount });
    const bytes = toBinary(ProblemsSchema, trailer);
    if (bytes.length <= TRAILER_BYTES) {
      metadata.set(PROBLEMS_TRAILER, Buffer.from(bytes));
    }
  }
  // Going through a Buffer replaces a lone surrogate, on which grpc-js's percent-encoding would throw.
  return { code: grpc.status[code], details: Buffer.from(message.slice(0, DETAILS_CHARACTERS)).toString(), metadata };
}

function originOf(call: UnaryCall | StreamCall): Origin {
  const gone = new AbortController();
  call.once('cancelled', () => gone.abort());
  const header = String(call.metadata.get('authorization')[0] ?? '');
  const address = call.getPeer().replace(/^::ffff:|:\d+$/g, '');
  return { token: header.replace(/^Bearer +/i, ''), address, signal: gone.signal };
}

/** Waits until the stream can take more. Returns false if the caller has disconnected or stopped reading. */
function drained(call: StreamCall): Promise<boolean> {
  return new Promise((resolve) => {
    const settle = (): void => {
      clearTimeout(timer);
      call.off('drain', settle).off('cancelled', settle);
      resolve(!call.cancelled && !call.writableNeedDrain);
    };
    const timer = setTimeout(settle, call.cancelled ? 0 : STALLED_READER_MS);
    call.on('drain', settle).on('cancelled', settle);
  });
}

async function serveStream({ dispatcher, catchUp }: GrpcParts, method: DescMethod, call: StreamCall): Promise<void> {
  try {
    const origin = originOf(call);
    await catchUp();
    for await (const response of dispatcher.stream(method, call.request, origin)) {
      if (call.cancelled || (!call.write(response) && !(await drained(call)))) {
        call.emit('error', { code: grpc.status.DEADLINE_EXCEEDED, details: 'the caller stopped reading' });
        return;
      }
    }
    call.end();
  } catch (error) {
    call.emit('error', toStatus(error as ApiError));
  }
}

function handlerFor(parts: GrpcParts, method: DescMethod): grpc.UntypedHandleCall {
  if (method.methodKind === 'server_streaming') {
    return (call: StreamCall) => void serveStream(parts, method, call);
  }
  return (call: UnaryCall, reply: grpc.sendUnaryData<Message>) => {
    const origin = originOf(call);
    parts
      .catchUp()
      .then(() => parts.dispatcher.unary(method, call.request, origin))
      .then(
        (response) => reply(null, response),
        (error: ApiError) => reply(toStatus(error)),
      );
  };
}

function withImports(file: DescFile): DescFile[] {
  return [file, ...file.dependencies.flatMap(withImports)];
}

function addReflection(server: grpc.Server, dispatcher: Dispatcher): void {
  const files = new Set(dispatcher.services.flatMap(({ file }) => withImports(file)));
  const fileDescriptorProtos = [...files].map(({ proto }) => Buffer.from(toBinary(FileDescriptorProtoSchema, proto)));
  const health = (healthService as Record<string, { requestType?: object }>).Check?.requestType;
  const definition = { api: { fileDescriptorProtos }, health };
  new ReflectionService(definition as unknown as ConstructorParameters<typeof ReflectionService>[0]).addToServer(
    server,
  );
}

export interface GrpcServer {
  /** Takes a connection whose TLS handshake is done. */
  accept(connection: Duplex): void;
  close(graceMs: number): Promise<void>;
}

export function createGrpcServer(parts: GrpcParts): GrpcServer {
  const { dispatcher } = parts;
  const server = new grpc.Server({
    'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
    'grpc.max_concurrent_streams': CALLS_PER_CONNECTION,
    'grpc.max_connection_idle_ms': IDLE_CONNECTION_MS,
    'grpc.keepalive_time_ms': 60_000,
    'grpc.enable_channelz': 0,
  });
  for (const { methods } of dispatcher.services) {
    server.addService(
      Object.fromEntries(methods.map((method) => [method.name, grpcMethod(method)])),
      Object.fromEntries(methods.map((method) => [method.name, handlerFor(parts, method)])),
    );
  }
  const names = ['', ...dispatcher.services.map(({ typeName }) => typeName)];
  new HealthImplementation(Object.fromEntries(names.map((name) => [name, 'SERVING']))).addToServer(server);
  addReflection(server, dispatcher);
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());

  return {
    accept: (connection) => injector.injectConnection(connection),
    close: (graceMs) =>
      new Promise((resolve) => {
        const force = (): void => {
          clearTimeout(timer);
          server.forceShutdown();
          resolve();
        };
        const timer = setTimeout(force, graceMs);
        server.tryShutdown(force);
      }),
  };
}
