// Looks a certificate up in revocation lists that are loaded (RFC 5280 section 6.3).
#include "crl.h"

#include <openssl/provider.h>

#include <algorithm>

// With no algorithms at hand OpenSSL leaves a certificate's key undecoded, which is most of the cost of parsing it.
Certificate ParseWithoutKey(const unsigned char* der, size_t length) {
  static OSSL_LIB_CTX* const no_algorithms = [] {
    OSSL_LIB_CTX* library = OSSL_LIB_CTX_new();
    OSSL_PROVIDER_load(library, "null");
    return library;
  }();
  X509* parsed = X509_new_ex(no_algorithms, nullptr);
  bool succeeded = d2i_X509(&parsed, &der, length) != nullptr;
  Certificate certificate(parsed);
  // Decodes the extensions, which the rules of scope read.
  if (succeeded) X509_check_purpose(parsed, -1, 0);
  ERR_clear_error();
  return succeeded ? std::move(certificate) : nullptr;
}

namespace {

void FreeListStack(STACK_OF(X509_CRL)* stack) { sk_X509_CRL_free(stack); }

Lookup& LookupOf(X509_STORE_CTX* context) { return *static_cast<Lookup*>(X509_STORE_CTX_get_app_data(context)); }

// A list's signature was verified when it was loaded. Given a signer with no key, OpenSSL applies every other rule
// and does not hash the list again.
int NoteError(int, X509_STORE_CTX* context) {
  int error = X509_STORE_CTX_get_error(context);
  if (error != X509_V_ERR_UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY) LookupOf(context).errors.push_back(error);
  return 1;
}

X509_STORE* LookupStore() {
  static X509_STORE_CTX_check_crl_fn check_list;
  static X509_STORE* const store = [] {
    Owned<X509_STORE_CTX, X509_STORE_CTX_free> plain(X509_STORE_CTX_new());
    X509_STORE_CTX_init(plain.get(), nullptr, nullptr, nullptr);
    check_list = X509_STORE_CTX_get_check_crl(plain.get());
    X509_STORE* made = X509_STORE_new();
    X509_STORE_set_verify_cb(made, NoteError);
    X509_STORE_set_check_crl(made, [](X509_STORE_CTX* context, X509_CRL* list) {
      LookupOf(context).consulted.push_back(list);
      return check_list(context, list);
    });
    return made;
  }();
  return store;
}

long ReasonOf(X509_REVOKED* entry) {
  Owned<ASN1_ENUMERATED, ASN1_ENUMERATED_free> reason(
      static_cast<ASN1_ENUMERATED*>(X509_REVOKED_get_ext_d2i(entry, NID_crl_reason, nullptr, nullptr)));
  return reason ? ASN1_ENUMERATED_get(reason.get()) : CRL_REASON_NONE;
}

int GravityOf(X509_REVOKED* entry) {
  long reason = ReasonOf(entry);
  return reason == CRL_REASON_REMOVE_FROM_CRL ? 0 : reason == CRL_REASON_CERTIFICATE_HOLD ? 1 : 2;
}

// OpenSSL gives the first entry for a serial number, and a list may hold several.
X509_REVOKED* GravestEntry(X509_CRL* list, X509* certificate) {
  X509_REVOKED* gravest = nullptr;
  if (X509_CRL_get0_by_cert(list, &gravest, certificate) == 0) return nullptr;
  STACK_OF(X509_REVOKED)* entries = X509_CRL_get_REVOKED(list);
  for (int index = sk_X509_REVOKED_find(entries, gravest); X509_REVOKED* entry = sk_X509_REVOKED_value(entries, index); index++) {
    if (ASN1_INTEGER_cmp(X509_REVOKED_get0_serialNumber(entry), X509_get0_serialNumber(certificate)) != 0) break;
    if (GravityOf(entry) > GravityOf(gravest)) gravest = entry;
  }
  return gravest;
}

Napi::Object DescribeEntry(Napi::Env env, X509_REVOKED* entry) {
  Napi::Object revocation = Napi::Object::New(env);
  revocation["at"] = Milliseconds(X509_REVOKED_get0_revocationDate(entry));
  revocation["reason"] = ReasonOf(entry);
  return revocation;
}

Certificate KeylessArgument(Napi::Value value) {
  Bytes der = value.As<Bytes>();
  Certificate certificate = ParseWithoutKey(der.Data(), der.Length());
  if (!certificate) throw Napi::Error::New(value.Env(), "not a certificate");
  return certificate;
}

LoadedList& VerifiedList(Napi::Value handle) {
  LoadedList* loaded = handle.As<ListHandle>().Data();
  if (!loaded->signer) throw Napi::Error::New(handle.Env(), "the list is unverified, or has been freed");
  return *loaded;
}

}  // namespace

// Runs only the revocation step of OpenSSL's path validation. Dates and deltas are left to the caller.
Lookup LookUp(X509* certificate, const std::vector<X509*>& signers, const std::vector<X509_CRL*>& lists) {
  Lookup lookup;
  Owned<STACK_OF(X509_CRL), FreeListStack> stack(sk_X509_CRL_new_null());
  for (X509_CRL* list : lists) sk_X509_CRL_push(stack.get(), list);
  Owned<X509_STORE_CTX, X509_STORE_CTX_free> context(X509_STORE_CTX_new());
  bool ran = context && X509_STORE_CTX_init(context.get(), LookupStore(), certificate, nullptr);
  if (ran) {
    STACK_OF(X509)* chain = sk_X509_new_null();
    X509_add_cert(chain, certificate, X509_ADD_FLAG_UP_REF);
    for (X509* signer : signers) X509_add_cert(chain, signer, X509_ADD_FLAG_UP_REF);
    X509_STORE_CTX_set0_verified_chain(context.get(), chain);
    X509_STORE_CTX_set0_crls(context.get(), stack.get());
    X509_STORE_CTX_set_app_data(context.get(), &lookup);
    X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_CRL_CHECK | X509_V_FLAG_EXTENDED_CRL_SUPPORT | X509_V_FLAG_NO_CHECK_TIME);
    ran = X509_STORE_CTX_get_check_revocation(context.get())(context.get()) == 1;
  }
  if (!ran) lookup.errors.push_back(X509_V_ERR_UNSPECIFIED);
  ERR_clear_error();
  return lookup;
}

Napi::Array ErrorList(Napi::Env env, const std::vector<int>& errors) {
  Napi::Array list = Napi::Array::New(env);
  for (int code : errors) list[list.Length()] = code;
  return list;
}

// Takes ownership of a decoded cRLDistributionPoints or freshestCRL extension.
Napi::Array PointAddresses(Napi::Env env, void* extension) {
  Owned<CRL_DIST_POINTS, CRL_DIST_POINTS_free> points(static_cast<CRL_DIST_POINTS*>(extension));
  Napi::Array addresses = Napi::Array::New(env);
  for (int point = 0; point < sk_DIST_POINT_num(points.get()); point++) {
    const DIST_POINT_NAME* place = sk_DIST_POINT_value(points.get(), point)->distpoint;
    for (int index = 0; place && place->type == 0 && index < sk_GENERAL_NAME_num(place->name.fullname); index++) {
      const GENERAL_NAME* name = sk_GENERAL_NAME_value(place->name.fullname, index);
      if (name->type == GEN_URI) addresses[addresses.Length()] = TextOf(env, name->d.ia5);
    }
  }
  ERR_clear_error();
  return addresses;
}

Napi::Value LookUpInLists(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  Certificate certificate = KeylessArgument(info[0]);
  Napi::Array handles = info[1].As<Napi::Array>();
  std::vector<X509*> signers;
  std::vector<X509_CRL*> lists;
  for (uint32_t index = 0; index < handles.Length(); index++) {
    LoadedList& loaded = VerifiedList(handles.Get(index));
    if (!loaded.usable) throw Napi::Error::New(env, "the list has an unreadable extension");
    signers.push_back(loaded.signer.get());
    lists.push_back(loaded.list.get());
  }
  Lookup lookup = LookUp(certificate.get(), signers, lists);
  auto is_about_entry = [](int error) { return error == X509_V_ERR_CERT_REVOKED; };

  Napi::Object result = Napi::Object::New(env);
  Napi::Array consulted = Napi::Array::New(env);
  for (X509_CRL* list : lookup.consulted) {
    consulted[consulted.Length()] = std::find(lists.begin(), lists.end(), list) - lists.begin();
  }
  result["consulted"] = consulted;
  result["covered"] = std::all_of(lookup.errors.begin(), lookup.errors.end(), is_about_entry);
  return result;
}

Napi::Value EntriesInLists(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  Certificate certificate = KeylessArgument(info[0]);
  Napi::Array handles = info[1].As<Napi::Array>();
  Napi::Array entries = Napi::Array::New(env, handles.Length());
  for (uint32_t index = 0; index < handles.Length(); index++) {
    X509_REVOKED* entry = GravestEntry(VerifiedList(handles.Get(index)).list.get(), certificate.get());
    entries.Set(index, entry ? DescribeEntry(env, entry) : env.Undefined());
  }
  ERR_clear_error();
  return entries;
}

Napi::Value DistributionPoints(const Napi::CallbackInfo& info) {
  Certificate certificate = KeylessArgument(info[0]);
  return PointAddresses(info.Env(), X509_get_ext_d2i(certificate.get(), NID_crl_distribution_points, nullptr, nullptr));
}
