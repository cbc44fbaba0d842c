import type { ApiClient, Endpoint } from './grpc-client.ts';

/** gRPC loads on first use, so that a server which imports the messages does not pay for it. */
export async function openClient(endpoint: Endpoint): Promise<ApiClient> {
  const client = await import('./grpc-client.ts');
  return new client.ApiClient(endpoint);
}
