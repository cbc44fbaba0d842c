// Revocation lists. All work that grows with a list (decoding, verifying, sorting, freeing) leaves the main thread.
#include <openssl/pem.h>
#include <openssl/provider.h>

#include <algorithm>
#include <sys/resource.h>

#include <thread>

#include "binding.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace {

// Only Linux gives each thread a priority of its own.
void YieldToLogins() {
#ifdef __linux__
  setpriority(PRIO_PROCESS, 0, 10);
#endif
}

using List = Owned<X509_CRL, X509_CRL_free>;

void FreeListStack(STACK_OF(X509_CRL)* stack) { sk_X509_CRL_free(stack); }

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

struct Lookup {
  std::vector<int> errors;
  std::vector<X509_CRL*> consulted;

  static Lookup& Of(X509_STORE_CTX* context) { return *static_cast<Lookup*>(X509_STORE_CTX_get_app_data(context)); }
};

// A list's signature was verified when it was loaded. Given a signer with no key, OpenSSL applies every other rule
// and does not hash the list again.
int NoteError(int, X509_STORE_CTX* context) {
  int error = X509_STORE_CTX_get_error(context);
  if (error != X509_V_ERR_UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY) Lookup::Of(context).errors.push_back(error);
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
      Lookup::Of(context).consulted.push_back(list);
      return check_list(context, list);
    });
    return made;
  }();
  return store;
}

// Runs only the revocation step of OpenSSL's path validation. Dates are left to the caller.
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
    X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_CRL_CHECK | X509_V_FLAG_USE_DELTAS |
                                                X509_V_FLAG_EXTENDED_CRL_SUPPORT | X509_V_FLAG_NO_CHECK_TIME);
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
Napi::Array Addresses(Napi::Env env, void* extension) {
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

Napi::Value ExtensionBytes(Napi::Env env, X509_CRL* list, int nid) {
  X509_EXTENSION* extension = X509_CRL_get_ext(list, X509_CRL_get_ext_by_NID(list, nid, -1));
  if (!extension) return env.Undefined();
  const ASN1_OCTET_STRING* value = X509_EXTENSION_get_data(extension);
  return Bytes::Copy(env, value->data, value->length);
}

Napi::Value NumberIn(Napi::Env env, X509_CRL* list, int nid) {
  Owned<ASN1_INTEGER, ASN1_INTEGER_free> value(static_cast<ASN1_INTEGER*>(X509_CRL_get_ext_d2i(list, nid, nullptr, nullptr)));
  Owned<BIGNUM, BN_free> number(value ? ASN1_INTEGER_to_BN(value.get(), nullptr) : nullptr);
  char* digits = number ? BN_bn2dec(number.get()) : nullptr;
  Napi::Value text = digits ? Napi::String::New(env, digits) : env.Undefined();
  OPENSSL_free(digits);
  return text;
}

struct Loaded {
  List list;
  Certificate signer;

  void Release() {
    if (!list) return;
    signer.reset();
    std::thread([doomed = list.release()] {
      YieldToLogins();
      X509_CRL_free(doomed);
#ifdef __GLIBC__
      malloc_trim(0);
#endif
    }).detach();
  }

  ~Loaded() { Release(); }
};

using ListHandle = Napi::External<Loaded>;

class ListLoader : public Napi::AsyncWorker {
 public:
  ListLoader(Napi::Array chunks, Napi::Array signers)
      : AsyncWorker(chunks.Env()), kept_(Napi::Persistent(chunks.As<Napi::Object>())), signers_(ParseCertificates(signers)) {
    for (uint32_t index = 0; index < chunks.Length(); index++) {
      Bytes chunk = chunks.Get(index).As<Bytes>();
      chunks_.emplace_back(chunk.Data(), chunk.Length());
    }
  }

  Napi::Promise::Deferred result = Napi::Promise::Deferred::New(Env());

 private:
  static List FromDer(const unsigned char* der, long length) { return List(d2i_X509_CRL(nullptr, &der, length)); }

  void Decode() {
    ByteVector bytes;
    for (auto [data, length] : chunks_) bytes.insert(bytes.end(), data, data + length);
    loaded_->list = FromDer(bytes.data(), bytes.size());
    if (loaded_->list || bytes.empty()) return;
    Owned<BIO, BIO_free> text(BIO_new_mem_buf(bytes.data(), bytes.size()));
    char *label, *headers;
    unsigned char* der;
    long length;
    while (PEM_read_bio(text.get(), &label, &headers, &der, &length)) {
      if (std::string(label) == PEM_STRING_X509_CRL && pem_blocks_++ == 0) loaded_->list = FromDer(der, length);
      for (void* part : std::initializer_list<void*>{label, headers, der}) OPENSSL_free(part);
    }
  }

  void Verify(X509_CRL* list) {
    for (int index = 0; index < sk_X509_num(signers_.get()) && !loaded_->signer; index++) {
      X509* candidate = sk_X509_value(signers_.get(), index);
      if (X509_NAME_cmp(X509_get_subject_name(candidate), X509_CRL_get_issuer(list)) != 0) continue;
      name_matches_ = true;
      EVP_PKEY* key = X509_get0_pubkey(candidate);
      if (!key || X509_CRL_verify(list, key) != 1) continue;
      unsigned char* der = nullptr;
      int length = i2d_X509(candidate, &der);
      loaded_->signer = ParseWithoutKey(der, std::max(length, 0));
      OPENSSL_free(der);
      signer_index_ = index;
    }
  }

  // On a thread of its own, because a thread of libuv's pool could not take its priority back.
  void Execute() override {
    std::thread([this] {
      YieldToLogins();
      Load();
    }).join();
  }

  void Load() {
    Decode();
    X509_CRL* list = loaded_->list.get();
    if (list) Verify(list);
    if (loaded_->signer) {
      sk_X509_REVOKED_sort(X509_CRL_get_REVOKED(list));
      // Looking up a blank certificate shows what OpenSSL has against the list itself.
      Certificate blank(X509_new());
      X509_set_issuer_name(blank.get(), X509_CRL_get_issuer(list));
      errors_ = LookUp(blank.get(), {loaded_->signer.get()}, {list}).errors;
    }
    ERR_clear_error();
  }

  void OnOK() override {
    Napi::Env env = Env();
    X509_CRL* list = loaded_->list.get();
    if (!list) return result.Resolve(env.Undefined());
    Napi::Object facts = Napi::Object::New(env);
    facts["issuer"] = DistinguishedName(env, X509_CRL_get_issuer(list));
    facts["thisUpdate"] = Milliseconds(X509_CRL_get0_lastUpdate(list));
    if (const ASN1_TIME* next = X509_CRL_get0_nextUpdate(list)) facts["nextUpdate"] = Milliseconds(next);
    facts["entries"] = std::max(sk_X509_REVOKED_num(X509_CRL_get_REVOKED(list)), 0);
    facts["number"] = NumberIn(env, list, NID_crl_number);
    facts["baseNumber"] = NumberIn(env, list, NID_delta_crl);
    facts["scope"] = ExtensionBytes(env, list, NID_issuing_distribution_point);
    if (void* freshest = X509_CRL_get_ext_d2i(list, NID_freshest_crl, nullptr, nullptr)) {
      facts["deltaAddresses"] = Addresses(env, freshest);
    }
    facts["pemBlocks"] = pem_blocks_;
    facts["nameMatches"] = name_matches_;
    if (loaded_->signer) facts["signer"] = signer_index_;
    facts["errors"] = ErrorList(env, errors_);
    facts["handle"] = ListHandle::New(env, loaded_.release(), [](Napi::Env, Loaded* loaded) { delete loaded; });
    ERR_clear_error();
    result.Resolve(facts);
  }

  void OnError(const Napi::Error& error) override { result.Reject(error.Value()); }

  Napi::ObjectReference kept_;
  Certificates signers_;
  std::vector<std::pair<const unsigned char*, size_t>> chunks_;
  std::unique_ptr<Loaded> loaded_ = std::make_unique<Loaded>();
  std::vector<int> errors_;
  int pem_blocks_ = 0;
  int signer_index_ = 0;
  bool name_matches_ = false;
};

Napi::Value LoadList(const Napi::CallbackInfo& info) {
  auto* loader = new ListLoader(info[0].As<Napi::Array>(), info[1].As<Napi::Array>());
  loader->Queue();
  return loader->result.Promise();
}

void FreeList(const Napi::CallbackInfo& info) { info[0].As<ListHandle>().Data()->Release(); }

Napi::Object DescribeEntry(Napi::Env env, X509_REVOKED* entry) {
  Owned<ASN1_ENUMERATED, ASN1_ENUMERATED_free> reason(
      static_cast<ASN1_ENUMERATED*>(X509_REVOKED_get_ext_d2i(entry, NID_crl_reason, nullptr, nullptr)));
  Napi::Object revocation = Napi::Object::New(env);
  revocation["at"] = Milliseconds(X509_REVOKED_get0_revocationDate(entry));
  revocation["reason"] = reason ? ASN1_ENUMERATED_get(reason.get()) : CRL_REASON_NONE;
  return revocation;
}

Certificate KeylessArgument(Napi::Value value) {
  Bytes der = value.As<Bytes>();
  Certificate certificate = ParseWithoutKey(der.Data(), der.Length());
  if (!certificate) throw Napi::Error::New(value.Env(), "not a certificate");
  return certificate;
}

Napi::Value LookUpInLists(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  Certificate certificate = KeylessArgument(info[0]);
  Napi::Array handles = info[1].As<Napi::Array>();
  std::vector<X509*> signers;
  std::vector<X509_CRL*> lists;
  for (uint32_t index = 0; index < handles.Length(); index++) {
    Loaded* loaded = handles.Get(index).As<ListHandle>().Data();
    if (!loaded->signer) throw Napi::Error::New(env, "the list is unverified, or has been freed");
    signers.push_back(loaded->signer.get());
    lists.push_back(loaded->list.get());
  }
  Lookup lookup = LookUp(certificate.get(), signers, lists);
  bool revoked = std::count(lookup.errors.begin(), lookup.errors.end(), X509_V_ERR_CERT_REVOKED) > 0;

  Napi::Object result = Napi::Object::New(env);
  Napi::Array consulted = Napi::Array::New(env);
  for (X509_CRL* list : lookup.consulted) {
    consulted[consulted.Length()] = std::find(lists.begin(), lists.end(), list) - lists.begin();
    X509_REVOKED* entry = nullptr;
    if (revoked && X509_CRL_get0_by_cert(list, &entry, certificate.get()) == 1) result["revoked"] = DescribeEntry(env, entry);
  }
  result["consulted"] = consulted;
  result["errors"] = ErrorList(env, lookup.errors);
  return result;
}

Napi::Value DistributionPoints(const Napi::CallbackInfo& info) {
  return Addresses(info.Env(), X509_get_ext_d2i(KeylessArgument(info[0]).get(), NID_crl_distribution_points, nullptr, nullptr));
}

}  // namespace

void ExportCrl(Napi::Env env, Napi::Object exports) {
  exports["loadList"] = Napi::Function::New<LoadList>(env);
  exports["freeList"] = Napi::Function::New<FreeList>(env);
  exports["lookUpInLists"] = Napi::Function::New<LookUpInLists>(env);
  exports["distributionPoints"] = Napi::Function::New<DistributionPoints>(env);
}
