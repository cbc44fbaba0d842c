// What loading a revocation list and looking a certificate up in it share.
#pragma once
#include "binding.h"

using List = Owned<X509_CRL, X509_CRL_free>;

struct LoadedList {
  List list;
  // Present if the signature is right.
  Certificate signer;
  // The extensions can be read. Any other list that has a signer can only be searched by serial number.
  bool usable = false;

  void Release();
  ~LoadedList() { Release(); }
};

using ListHandle = Napi::External<LoadedList>;

struct Lookup {
  std::vector<int> errors;
  std::vector<X509_CRL*> consulted;
};

// crl_lookup.cc
Certificate ParseWithoutKey(const unsigned char* der, size_t length);
Lookup LookUp(X509* certificate, const std::vector<X509*>& signers, const std::vector<X509_CRL*>& lists);
Napi::Array ErrorList(Napi::Env env, const std::vector<int>& errors);
Napi::Array PointAddresses(Napi::Env env, void* extension);
Napi::Value LookUpInLists(const Napi::CallbackInfo& info);
Napi::Value EntriesInLists(const Napi::CallbackInfo& info);
Napi::Value DistributionPoints(const Napi::CallbackInfo& info);
