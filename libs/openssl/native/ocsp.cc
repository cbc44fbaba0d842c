// OCSP messages (RFC 6960). Fetching, dates and caching are left to the caller.
#include <openssl/ocsp.h>

#include "binding.h"

namespace {

using OcspRequest = Owned<OCSP_REQUEST, OCSP_REQUEST_free>;

Napi::Value MakeOcspRequest(const Napi::CallbackInfo& info) {
  Certificate certificate = ParseCertificate(info[0]);
  Certificate issuer = ParseCertificate(info[1]);
  OcspRequest request(OCSP_REQUEST_new());
  OCSP_CERTID* id = OCSP_cert_to_id(nullptr, certificate.get(), issuer.get());
  bool made = request && id && OCSP_request_add0_id(request.get(), id) && OCSP_request_add1_nonce(request.get(), nullptr, -1);
  Require(info.Env(), made, "cannot make an OCSP request");
  return ToDer(info.Env(), request.get(), i2d_OCSP_REQUEST);
}

// Section 4.2.2.2: the signer is the CA itself, or a responder that the CA named for this purpose.
bool IsSignedFor(OCSP_BASICRESP* answer, X509* issuer) {
  Owned<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  Certificates known(sk_X509_new_null());
  return store && X509_STORE_add_cert(store.get(), issuer) && X509_STORE_set_flags(store.get(), X509_V_FLAG_PARTIAL_CHAIN) &&
         X509_add_cert(known.get(), issuer, X509_ADD_FLAG_UP_REF) &&
         OCSP_basic_verify(answer, known.get(), store.get(), OCSP_NOEXPLICIT) == 1;
}

Napi::Value ReadOcspResponse(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  LibraryScope scope;
  auto refuse = [env](const std::string& cause) {
    ERR_clear_error();
    return Napi::Error::New(env, cause);
  };
  Bytes response_der = info[0].As<Bytes>();
  Bytes request_der = info[1].As<Bytes>();
  Certificate issuer = ParseCertificate(info[2]);
  const unsigned char* cursor = request_der.Data();
  OcspRequest request(d2i_OCSP_REQUEST(nullptr, &cursor, request_der.Length()));
  Require(env, request && OCSP_request_onereq_count(request.get()) == 1, "not an OCSP request");

  cursor = response_der.Data();
  Owned<OCSP_RESPONSE, OCSP_RESPONSE_free> response(d2i_OCSP_RESPONSE(nullptr, &cursor, response_der.Length()));
  if (!response) throw refuse("its answer is not an OCSP response");
  int outcome = OCSP_response_status(response.get());
  if (outcome != OCSP_RESPONSE_STATUS_SUCCESSFUL) throw refuse(std::string("it answered ") + OCSP_response_status_str(outcome));
  Owned<OCSP_BASICRESP, OCSP_BASICRESP_free> answer(OCSP_response_get1_basic(response.get()));
  if (!answer) throw refuse("its answer is not a basic OCSP response");
  if (!IsSignedFor(answer.get(), issuer.get())) {
    throw refuse("its answer is not signed by the CA, or by a valid responder of the CA (" + TakeError() + ")");
  }

  int status = V_OCSP_CERTSTATUS_UNKNOWN;
  int reason = OCSP_REVOKED_STATUS_NOSTATUS;
  ASN1_GENERALIZEDTIME *revoked_at = nullptr, *this_update = nullptr, *next_update = nullptr;
  OCSP_CERTID* id = OCSP_onereq_get0_id(OCSP_request_onereq_get0(request.get(), 0));
  if (!OCSP_resp_find_status(answer.get(), id, &status, &reason, &revoked_at, &this_update, &next_update)) {
    throw refuse("its answer is about another certificate");
  }
  int nonce = OCSP_check_nonce(request.get(), answer.get());
  Napi::Object result = Napi::Object::New(env);
  result["status"] = OCSP_cert_status_str(status);
  result["nonce"] = nonce == 1 ? "same" : nonce == 0 ? "different" : "absent";
  result["thisUpdate"] = Milliseconds(this_update);
  if (next_update) result["nextUpdate"] = Milliseconds(next_update);
  if (status == V_OCSP_CERTSTATUS_REVOKED) {
    Napi::Object revocation = Napi::Object::New(env);
    revocation["at"] = Milliseconds(revoked_at);
    revocation["reason"] = reason;
    result["revoked"] = revocation;
  }
  ERR_clear_error();
  return result;
}

}  // namespace

void ExportOcsp(Napi::Env env, Napi::Object exports) {
  exports["makeOcspRequest"] = Napi::Function::New<MakeOcspRequest>(env);
  exports["readOcspResponse"] = Napi::Function::New<ReadOcspResponse>(env);
}
