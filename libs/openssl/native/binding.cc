#include "binding.h"

static Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  ExportAesGcm(env, exports);
  ExportCertificate(env, exports);
  ExportCrl(env, exports);
  ExportDigests(env, exports);
  ExportHandshakeThreads(env, exports);
  ExportPac(env, exports);
  ExportKeyFiles(env, exports);
  ExportOcsp(env, exports);
  ExportTlsConnection(env, exports);
  ExportTlsContext(env, exports);
  ExportTlsOffer(env, exports);
  ExportTrustStore(env, exports);
  return exports;
}

NODE_API_MODULE(openssl, Initialize)
